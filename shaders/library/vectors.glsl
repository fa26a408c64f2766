/* Like normalize, but zero stays zero. With normalize that is undefined, and GPUs differ on it. */
vec3 unit_or_zero(vec3 direction)
{
  return direction * inversesqrt(max(dot(direction, direction), 1e-36));
}
