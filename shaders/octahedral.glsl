/* A direction in 32 bits: the sphere as an octahedron, its lower half folded outwards. */

vec2 fold(vec2 place)
{
  return (1.0 - abs(place.yx)) * (step(0.0, place) * 2.0 - 1.0);
}

uint pack_direction(vec3 direction)
{
  vec2 place = direction.xy / dot(abs(direction), vec3(1.0));
  return packSnorm2x16(direction.z < 0.0 ? fold(place) : place);
}

vec3 unpack_direction(uint bits)
{
  vec2 place = unpackSnorm2x16(bits);
  float z = 1.0 - abs(place.x) - abs(place.y);
  return normalize(vec3(z < 0.0 ? fold(place) : place, z));
}
