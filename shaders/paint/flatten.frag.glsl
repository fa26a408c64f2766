/* Writes a value of the vertices into an atlas. With a texture, that value is a UV, a factor and a
 * weight, and the texture's alpha is written as a sum of gather.frag.glsl. */

void main()
{
#ifdef BASE_MAP
  float alpha = texture_level(base_map, v_value.xy, image_size(base_map), 0, true).a * v_value.z;
  out_color = vec4(vec3(alpha), 1.0) * v_value.w;
#else
  out_color = v_value;
#endif
}
