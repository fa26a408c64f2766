/* Readies one of EEVEE's pictures for painting: takes the noise out of its shadows, and adds the
 * offset that levels it with the other views. Alpha is how far the pixel is trusted. */

/* Blurs the picture within one surface, and gives it back the fine detail of the guide, which is
 * the same view without shadows. Where the two are equal, nothing changes. */
vec3 denoised(ivec2 pixel, vec4 surface, float piece)
{
  vec4 sum = vec4(0.0);
  vec3 guide_sum = vec3(0.0);
  for (int index = 0; index < 25; index++) {
    ivec2 offset = ivec2(index % 5, index / 5) - 2;
    ivec2 other = clamp(pixel + offset, ivec2(0), textureSize(picture, 0) - 1);
    vec3 near = texelFetch(surfaces, other, 0).xyz;
    bool is_same = abs(length(near) - piece) < 0.5 && dot(near, surface.xyz) > 0.8 * piece * piece;
    float weight = is_same ? float((3 - abs(offset.x)) * (3 - abs(offset.y))) : 0.0;
    sum += weight * vec4(texelFetch(picture, other, 0).rgb, 1.0);
    guide_sum += weight * texelFetch(guide, other, 0).rgb;
  }
  vec3 blurred = sum.rgb / max(sum.a, 1.0);
  vec3 blurred_guide = guide_sum / max(sum.a, 1.0);
  vec3 shade = min((blurred + 0.02) / (blurred_guide + 0.02), vec3(1.5));
  return blurred + shade * (texelFetch(guide, pixel, 0).rgb - blurred_guide);
}

/* A bilinear lookup among the cells of this piece. `position` is counted in cells. */
vec3 level_offset(vec2 position, float piece)
{
  vec4 sum = vec4(0.0);
  for (int corner = 0; corner < 4; corner++) {
    ivec2 tap = ivec2(floor(position)) + ivec2(corner & 1, corner >> 1);
    vec4 cell = texelFetch(levels, clamp(tap, ivec2(0), textureSize(levels, 0) - 1), 0);
    vec2 nearness = 1.001 - abs(vec2(tap) - position);
    sum += abs(cell.a - piece) < 0.5 ? vec4(cell.rgb, 1.0) * nearness.x * nearness.y : vec4(0.0);
  }
  return sum.rgb / max(sum.a, 1e-9);
}

void main()
{
  ivec2 pixel = ivec2(gl_FragCoord.xy);
  vec4 surface = texelFetch(surfaces, pixel, 0);
  float piece = floor(length(surface.xyz) + 0.5);
  vec3 color = denoised(pixel, surface, piece);
  color += level_offset((vec2(pixel) - u_first_cell) / u_cell_size, piece);
  /* Half a texel inside, so that the lookup does not wrap around. */
  vec2 inset = 0.5 / vec2(textureSize(trust, 0));
  float trusted = textureLod(trust, clamp(0.5 * v_clip + 0.5, inset, 1.0 - inset), 0.0).r;
  out_color = vec4(color, trusted);
}
