/* Notes what resolve.frag.glsl needs to shade the nearest face later.
 * The last two values are stored only where a face is coarse or a lamp needs the position. */

void main()
{
  write_depth();
  float depth = gl_FragCoord.z;
#ifdef HAS_OFFSET
  depth -= v_offset;
#endif
#ifdef HAS_VIEW
  uint view = pack_direction(at_pixel_center(v_view));
#else
  uint view = 0u;
#endif
  out_color = uvec4(pack_direction(at_pixel_center(v_normal)),
                    floatBitsToUint(gl_FrontFacing ? u_emission.w : -u_emission.w),
                    view,
                    floatBitsToUint(at_pixel_center(vec3(depth)).x));
}
