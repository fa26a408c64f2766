/* Writes a value of the vertices into an atlas. With a texture, that value is a UV, a factor and a
 * weight, and the texture's alpha is written as a sum of gather.frag.glsl. */

void main()
{
#ifdef BASE_MAP
  ivec2 whole = textureSize(base_map, 0);
  ivec2 size = ivec2(whole.x - ATLAS_MARGIN, (2 * whole.y - 8) / 3);
  float alpha = atlas_level(base_map, v_value.xy, size, 0).a * v_value.z;
  out_color = vec4(vec3(alpha), 1.0) * v_value.w;
#else
  out_color = v_value;
#endif
}
