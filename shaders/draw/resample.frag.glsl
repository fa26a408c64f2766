/* Copies `source` into a rectangle of the target, repeating it beyond. */

void main()
{
  out_color = textureLod(source, fract((gl_FragCoord.xy - u_corner) / u_size), 0.0);
}
