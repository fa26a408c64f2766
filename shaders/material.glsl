/* The surface under a fragment: the material's factors times its textures. */

struct Surface {
  vec3 position;
  vec3 n; /* Not flipped on back faces. */
  vec3 v;
  vec3 color;
  vec3 emission;
  vec3 f0;
  float alpha;
  float metallic;
  float roughness;
  float occlusion;
  float side; /* -1 on back faces. */
};

/* Multisampling tests coverage at each sample, but shades at the pixel's centre. */
vec3 at_pixel_center(vec3 value)
{
#ifdef MULTISAMPLE
  return value - dFdx(value) * frame.jitter.x - dFdy(value) * frame.jitter.y;
#else
  return value;
#endif
}

/* OCCT ignores the mesh's tangents and builds a frame from screen derivatives. */
vec3 mapped_normal(vec3 n, vec3 position, vec2 texture_uv, vec4 texel, float side)
{
  vec3 rising_v = dFdy(position) * dFdx(texture_uv.x) - dFdx(position) * dFdy(texture_uv.x);
  vec3 bitangent = normalize(rising_v - n * dot(n, rising_v)) * side;
  vec3 local = texel.xyz * 2.0 - 1.0;
  return texel.a > 0.5 ? local.x * cross(bitangent, n) + local.y * bitangent + local.z * n : n;
}

Surface read_surface(bool is_front)
{
  Surface s;
  s.side = is_front ? 1.0 : -1.0;
  s.n = at_pixel_center(v_normal);
  s.v = normalize(at_pixel_center(v_view));
  s.position = vec3(0.0);
  s.color = u_base_color.rgb;
  s.alpha = u_base_color.a;
  s.metallic = u_surface.x;
  s.roughness = u_surface.y;
  s.emission = u_emission.rgb;
  s.occlusion = 1.0;
#ifdef NEEDS_POSITION
  s.position = at_pixel_center(v_position);
#endif
#ifdef NEEDS_UV
  vec2 texture_uv = at_pixel_center(vec3(v_uv, 0.0)).xy;
#endif
#ifdef BASE_MAP
  vec4 base = texture_trilinear(base_map, texture_uv);
  s.color *= base.rgb;
  s.alpha *= base.a;
#endif
#ifdef METAL_ROUGH_MAP
  vec4 metal_rough = texture_trilinear(metal_rough_map, texture_uv);
  s.metallic *= metal_rough.b;
  s.roughness *= metal_rough.g;
#endif
#ifdef EMISSION_MAP
  s.emission *= texture_trilinear(emission_map, texture_uv).rgb;
#endif
#ifdef OCCLUSION_MAP
  s.occlusion = texture_trilinear(occlusion_map, texture_uv).r;
#endif
#ifdef NORMAL_MAP
  s.n = mapped_normal(s.n, s.position, texture_uv, texture_trilinear(normal_map, texture_uv), s.side);
#endif
  s.n = normalize(s.n);
  s.f0 = normal_reflectance(s.color, s.metallic, u_surface.z);
  return s;
}
