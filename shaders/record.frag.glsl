/* Notes what resolve.frag.glsl needs to shade the nearest face later. */

void main()
{
  gl_FragDepth = offset_depth();
  out_color = vec4(pack_direction(at_pixel_center(v_normal)), pack_direction(at_pixel_center(v_view)));
  float z = at_pixel_center(vec3(gl_FragCoord.z)).x;
  out_face = vec4(z, gl_FrontFacing ? u_emission.w : -u_emission.w, 0.0, 0.0);
}
