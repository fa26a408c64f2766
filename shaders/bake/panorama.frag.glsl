/* One cube face from an equirectangular image. */

vec3 panorama_texel(ivec2 texel, ivec2 size)
{
  int column = texel.x < 0 ? size.x - 1 : (texel.x >= size.x ? 0 : texel.x);
  return texelFetch(panorama, ivec2(column, clamp(texel.y, 0, size.y - 1)), 0).rgb;
}

vec3 panorama_radiance(vec3 d)
{
  ivec2 size = textureSize(panorama, 0);
  float radius = length(d.xy);
  /* atan(0, 0) is undefined, and a Mapping node with zero scale leads there. */
  float longitude = radius > 0.0 ? atan(d.y, d.x) : 0.0;
  vec2 uv = 0.5 + vec2(-0.5 * longitude, atan(d.z, max(radius, 1e-20))) / PI;
  vec2 place = uv * vec2(size) - 0.5;
  ivec2 low = ivec2(floor(place));
  vec2 blend = fract(place);
  vec3 below = mix(panorama_texel(low, size), panorama_texel(low + ivec2(1, 0), size), blend.x);
  vec3 above = mix(
      panorama_texel(low + ivec2(0, 1), size), panorama_texel(low + ivec2(1, 1), size), blend.x);
  return mix(below, above, blend.y);
}

void main()
{
  vec3 sum = vec3(0.0);
  for (int row = 0; row < u_taps_per_side; row++) {
    for (int column = 0; column < u_taps_per_side; column++) {
      vec2 offset = (vec2(float(column), float(row)) + 0.5) / float(u_taps_per_side);
      vec2 on_face = 2.0 * (floor(gl_FragCoord.xy) + offset) / float(u_cube_size) - 1.0;
      vec3 direction = normalize(vec3(on_face, 1.0));
      sum += panorama_radiance((u_face_to_panorama * vec4(direction, 1.0)).xyz);
    }
  }
  out_color = vec4(sum / float(u_taps_per_side * u_taps_per_side), 1.0);
}
