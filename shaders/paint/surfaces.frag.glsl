/* Notes which surface a pixel shows: its normal in view space, and its depth. The normal's length is
 * the number of its piece, counted from 1, which saves a second picture. */

void main()
{
  vec3 across = unit_or_zero(dFdx(v_position));
  vec3 along = unit_or_zero(dFdy(v_position));
  float side = gl_FrontFacing ? v_traits.y : -v_traits.y;
  if (side < 0.0 && v_traits.z > 0.5) {
    discard;
  }
  vec3 to_eye = u_projection[3][3] == 0.0 ? -v_position : vec3(0.0, 0.0, 1.0);
  vec3 normal = unit_or_zero(cross(across, along));
  normal = dot(normal, to_eye) * side < 0.0 ? -normal : normal;
  out_color = vec4(normal * floor(v_traits.x + 0.5), -v_position.z);
}
