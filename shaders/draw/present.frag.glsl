/* Hands the picture to Blender as a render engine's, in the working space. */

void main()
{
  vec3 color = textureLod(picture, v_clip * 0.5 + 0.5, 0.0).rgb;
  out_color = u_to_working_space * vec4(color, 1.0);
}
