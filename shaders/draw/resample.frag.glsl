/* Copies `source` into the rectangle u_place of the target, repeating it beyond. */

void main()
{
  out_color = textureLod(source, fract((gl_FragCoord.xy - u_place.xy) / u_place.zw), 0.0);
}
