/* Gives what one of EEVEE's pictures shows of a texel: its color times a weight, and that weight.
 * docs/maths.md explains the weights. */

/* The point in view space that a pixel shows at this depth. */
vec3 unprojected(vec2 clip, float depth)
{
  vec4 on_axis = u_projection[3] - depth * u_projection[2];
  return vec3((clip * on_axis.w - on_axis.xy) / vec2(u_projection[0][0], u_projection[1][1]), -depth);
}

/* How far a pixel counts for a point: 1 if it shows the same surface, and 0 if it shows another.
 * `to_side` points to the eye if the surface's front is painted, and away from it for its back. */
float sameness(ivec2 pixel, vec3 point, vec3 normal, vec3 to_side, float piece, float pixel_size)
{
  vec4 surface = texelFetch(surfaces, pixel, 0);
  vec2 clip = 2.0 * (vec2(pixel) + 0.5) / vec2(textureSize(surfaces, 0)) - 1.0;
  vec3 offset = (unprojected(clip, surface.w) - point) / pixel_size;
  float shown = length(surface.xyz);
  vec3 facing = surface.xyz / max(shown, 1.0);
  float gap = min(abs(dot(offset, normal)), abs(dot(offset, facing)));
  float cosine = abs(dot(normal, to_side));
  bool is_near = dot(facing, normal) > 0.5 && length(offset) < 2.0 + 2.0 / max(cosine, 0.1);
  /* Two pieces in one plane get the same paint, so that it does not matter which a viewer shows. */
  float share = abs(shown - piece) < 0.5 ? step(gap, 0.7) : 1e-3 * step(gap, 0.05);
  /* The other side of a sheet only fills in. At an outline the two normals disagree about the
   * side, and either alone would let a few grazing pixels outweigh all other views. */
  share *= min(dot(facing, to_side), dot(normal, to_side)) < 0.0 ? 1e-6 : 1.0;
  return is_near ? share : 0.0;
}

void main()
{
  ivec2 texel = ivec2(gl_FragCoord.xy);
  vec4 place = texelFetch(places, texel, 0);
  float piece = floor(place.w + 0.5);
  vec3 point = (u_view * vec4(place.xyz, 1.0)).xyz;
  vec4 clip = u_projection * vec4(point, 1.0);
  if (piece < 0.5 || max(abs(clip.x), abs(clip.y)) >= clip.w) {
    discard;
  }
  /* The texel's normal, and its size in the world. That is negative if its back is what is seen. */
  vec4 facing = texelFetch(facings, texel, 0);
  vec3 normal = unit_or_zero((u_view * vec4(facing.xyz, 0.0)).xyz);
  vec3 to_eye = u_projection[3][3] == 0.0 ? unit_or_zero(-point) : vec3(0.0, 0.0, 1.0);
  float cosine = abs(dot(normal, to_eye));
  vec3 to_side = facing.w < 0.0 ? -to_eye : to_eye;
  ivec2 size = textureSize(surfaces, 0);
  float pixel_size = 2.0 * clip.w / (u_projection[0][0] * float(size.x));

  /* A bilinear lookup among the pixels that show this surface. Alpha is their trust. */
  vec2 position = (0.5 * clip.xy / clip.w + 0.5) * vec2(size) - 0.5;
  vec4 sum = vec4(0.0);
  for (int corner = 0; corner < 4; corner++) {
    ivec2 tap = ivec2(floor(position)) + ivec2(corner & 1, corner >> 1);
    ivec2 pixel = clamp(tap, ivec2(0), size - 1);
    vec2 nearness = 1.0 - abs(vec2(tap) - position);
    vec4 color = texelFetch(picture, pixel, 0);
    float share = nearness.x * nearness.y * color.a * color.a;
    share *= sameness(pixel, point, normal, to_side, piece, pixel_size);
    sum += vec4(color.rgb, 1.0) * share;
  }
  if (sum.a <= 0.0) {
    discard;
  }

  float ratio = facing.w / pixel_size;
  float pixels_per_texel = min(cosine * ratio * ratio, 1.0);
  bool is_mirror = table_entry(looks, int(piece) - 1).a > 0.5;
  float weight = pixels_per_texel * (1e-4 + pow(cosine, is_mirror ? 8.0 : 2.0));
  if (u_is_camera == 1) {
    weight = pixels_per_texel * (is_mirror ? 100.0 : 8.0) * (1e-4 + smoothstep(0.0, 0.5, cosine));
  }
#ifdef REWEIGHS
  vec4 earlier = texelFetch(sums, texel, 0);
  vec3 apart = sum.rgb / sum.a - earlier.rgb / max(earlier.a, 1e-30);
  /* A passing highlight only ever adds light. */
  bool is_highlight = dot(apart, vec3(1.0)) > 0.0 && u_is_camera == 0 && !is_mirror;
  weight /= 1.0 + dot(apart, apart) / (is_highlight ? 0.0005 : 0.02);
#endif
  out_color = sum * weight;
}
