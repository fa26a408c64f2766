/* A direction in 32 bits: the sphere as an octahedron, its lower half folded outwards. */

vec2 fold(vec2 place)
{
  return (1.0 - abs(place.yx)) * (step(0.0, place) * 2.0 - 1.0);
}

/* Packs 16 bits an axis by hand, since Metal has no packSnorm2x16. The result is never 0, so
 * callers may use 0 for "no direction". */
uint pack_direction(vec3 direction)
{
  vec2 place = direction.xy / max(dot(abs(direction), vec3(1.0)), 1e-36);
  vec2 steps = (direction.z < 0.0 ? fold(place) : place) * 32767.0 + 32768.5;
  return uint(steps.x) | (uint(steps.y) << 16u);
}

vec3 unpack_direction(uint bits)
{
  vec2 place = (vec2(float(bits & 65535u), float(bits >> 16u)) - 32768.0) / 32767.0;
  float z = 1.0 - abs(place.x) - abs(place.y);
  return normalize(vec3(z < 0.0 ? fold(place) : place, z));
}
