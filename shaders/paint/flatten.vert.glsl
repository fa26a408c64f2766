/* Lays a mesh out in an atlas. `place` has its UV and a depth, each from 0 to 1. */

void main()
{
  v_value = value;
  gl_Position = vec4(2.0 * place - 1.0, 1.0);
}
