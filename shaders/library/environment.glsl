/* While the artist turns the HDRI, the last bake stands in for the next. This gives the direction
 * in which that bake has the light that now comes from `direction`. */
vec3 as_baked(vec3 direction)
{
  return (frame.environment_turn * vec4(direction, 0.0)).xyz;
}
