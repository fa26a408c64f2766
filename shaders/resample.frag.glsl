/* Copies `source` into the rectangle u_place of the target, repeating it beyond. */

void main()
{
  vec4 color = textureLod(source, fract((gl_FragCoord.xy - u_place.xy) / u_place.zw), 0.0);
  out_color = vec4((u_decodes ? srgb_to_linear(color.rgb) : color.rgb) * u_gain, color.a * u_gain);
}
