/* No material has the number 0, which resolve.frag.glsl takes for an edge. */

void main()
{
  out_color = uvec4(0u);
}
