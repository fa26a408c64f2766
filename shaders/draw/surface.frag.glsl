/* Shades a fragment directly: the material's factors times its textures. */

/* Applies a normal map. OCCT ignores the mesh's tangents and builds a frame from screen derivatives.
 * OCCT: TangentSpaceNormal in TangentSpaceNormal.glsl. */
vec3 mapped_normal(Surface s, vec2 texture_uv, vec4 texel)
{
  vec3 rising_v = dFdy(s.position) * dFdx(texture_uv.x) - dFdx(s.position) * dFdy(texture_uv.x);
  /* Scale it up first: as a product of two small derivatives, it may be too small to square. */
  rising_v /= max(dot(abs(rising_v), vec3(1.0)), 1e-36);
  vec3 bitangent = unit_or_zero(rising_v - s.n * dot(s.n, rising_v)) * s.side;
  vec3 local = texel.xyz * 2.0 - 1.0;
  vec3 mapped = local.x * cross(bitangent, s.n) + local.y * bitangent + local.z * s.n;
  return texel.a > 0.5 ? mapped * dot(bitangent, bitangent) : s.n;
}

void main()
{
  write_depth();
  Surface s = plain_surface(factors);
  s.side = gl_FrontFacing ? 1.0 : -1.0;
  s.n = at_pixel_center(v_normal);
  s.v = unit_or_zero(at_pixel_center(v_view));
#ifdef HAS_POSITION
  s.position = at_pixel_center(v_position);
#endif
#ifdef HAS_UV
  vec2 texture_uv = at_pixel_center(vec3(v_uv, 0.0)).xy;
#endif
#ifdef BASE_MAP
  vec4 base = texture_trilinear(base_map, texture_uv, factors.is_blenders_base_map);
  s.color *= base.rgb;
  s.ambient *= base.rgb;
  s.alpha *= base.a;
#endif
#if defined(METAL_ROUGH_MAP) && !defined(PHONG)
  vec4 metal_rough =
      texture_trilinear(metal_rough_map, texture_uv, factors.is_blenders_metal_rough_map);
  s.metallic *= max(metal_rough.b, factors.least_metal_rough.x);
  s.roughness *= max(metal_rough.g, factors.least_metal_rough.y);
#endif
#ifdef EMISSION_MAP
  s.emission *= texture_trilinear(emission_map, texture_uv, factors.is_blenders_emission_map).rgb;
#endif
#ifdef OCCLUSION_MAP
  s.occlusion = texture_trilinear(occlusion_map, texture_uv, factors.is_blenders_occlusion_map).r;
#endif
#ifdef NORMAL_MAP
  vec4 normal_texel = data_trilinear(normal_map, texture_uv, factors.is_blenders_normal_map);
  s.n = mapped_normal(s, texture_uv, normal_texel);
  /* Where the UVs have no area, OCCT normalises zero and draws black. */
  s.occlusion *= dot(s.n, s.n) > 0.0 ? 1.0 : 0.0;
#endif
  s.n = unit_or_zero(s.n);

  vec4 color = shade(s);
#ifdef MASK
  /* In Phong, multisampling turns an alpha that passes into coverage.
   * OCCT: OpenGl_PrimitiveArray::Render. */
  if (color.a < factors.alpha_cutoff || color.a <= frame.covering_alpha) {
    discard;
  }
#endif
  out_color = vec4(color.rgb, factors.blends == 1 ? color.a : 1.0);
}
