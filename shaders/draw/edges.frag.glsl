/* Edges are black. */

void main()
{
  out_color = vec4(0.0, 0.0, 0.0, 1.0);
}
