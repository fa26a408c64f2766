/* Puts the picture under the overlays that Blender has already drawn. */

#ifdef OVERLAYS
/* One pixel of the overlays. They come with two bytes of sRGB-encoded, premultiplied RGBA in each float. */
vec4 read_overlay(ivec2 pixel)
{
  ivec2 pairs = ivec2(texelFetch(overlays, pixel, 0).rg);
  vec4 bytes = vec4(ivec4(pairs.x & 255, pairs.x >> 8, pairs.y & 255, pairs.y >> 8)) / 255.0;
  return vec4(srgb_to_linear(bytes.rgb), bytes.a);
}
#endif

/* The value that shows as the sRGB encoding of `value`. Blender displays this buffer with a plain
 * gamma of 2.2, which is brighter than sRGB in the dark. */
vec3 for_display(vec3 value)
{
  vec3 encoded = linear_to_srgb(value);
  /* The darkest grey that the buffer holds shows as level 6.4: round to it from half-way. */
  vec3 darkest = step(vec3(3.2 / 255.0), encoded) / (255.0 * 12.92);
  return max(pow(encoded, vec3(2.2)), darkest);
}

void main()
{
  ivec2 size = textureSize(picture, 0);
  ivec2 pixel = min(ivec2((v_clip * 0.5 + 0.5) * vec2(size)), size - 1);
  if (pixel.x >= u_right_edge) {
    discard;
  }
  vec3 color = for_display(texelFetch(picture, pixel, 0).rgb);
#ifdef OVERLAYS
  vec4 overlay = read_overlay(pixel);
  /* Blender has mixed its own backdrop in wherever the overlays let it through. */
  vec3 own = clamp(overlay.rgb - u_backdrop.rgb * (1.0 - overlay.a), vec3(0.0), vec3(overlay.a));
  color = own + color * (1.0 - overlay.a);
#endif
  out_color = vec4(color, 1.0);
}
