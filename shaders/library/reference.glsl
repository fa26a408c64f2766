/* What a path tracer makes of a surface without bounces, by brute force. Only the report uses it. */
#ifdef REFERENCE

#  define LOBE_SAMPLES 384
#  define IRRADIANCE_SIDE 16

/* The exact Fresnel term for unpolarised light. Cycles: fresnel_dielectric_cos in bsdf_util.h. */
float fresnel_dielectric(float cosine, float ior)
{
  float g = sqrt(max(ior * ior - 1.0 + cosine * cosine, 1e-12));
  float first = (g - cosine) / (g + cosine);
  float second = (cosine * (g + cosine) - 1.0) / (cosine * (g - cosine) + 1.0);
  return 0.5 * first * first * (1.0 + second * second);
}

/* G / (4 cos_v cos_l), with the height-correlated Smith G. Cycles: bsdf_microfacet.h, after Heitz 2014. */
float visibility_smith(float cos_v, float cos_l, float alpha)
{
  float squared = alpha * alpha;
  float seen = cos_l * sqrt(cos_v * cos_v * (1.0 - squared) + squared);
  return 0.5 / max(seen + cos_v * sqrt(cos_l * cos_l * (1.0 - squared) + squared), 1e-12);
}

/* Irradiance over pi, summed over every texel of a small mip. */
vec3 summed_irradiance(vec3 n)
{
  int size = frame.cube_size;
  int side = min(size, IRRADIANCE_SIDE);
  vec3 mip = cube_level(size, int(log2(float(size / side)) + 0.5));
  vec4 sum = vec4(0.0);
  for (int i = 0; i < 6 * side * side; i++) {
    int index = i / (side * side);
    vec2 uv = 2.0 * (vec2(float(i % side), float(i / side % side)) + 0.5) / float(side) - 1.0;
    vec3 d = vec3(index % 2 == 0 ? 1.0 : -1.0, uv.x, uv.y);
    d = index < 2 ? d : (index < 4 ? d.yxz : d.zyx);
    float weight = max(dot(world_to_cube(n), d), 0.0) / (dot(d, d) * dot(d, d));
    sum += weight * vec4(cube_nearest(source, cube_coordinates(d), mip), 1.0);
  }
  return sum.rgb / max(sum.a, 1e-12);
}

/* In rgb the light that each Fresnel term reflects, and in a what it would of white light. */
struct Lobe {
  vec4 plain;
  vec4 schlick;
  vec4 dielectric;
};

Lobe add_to_lobe(Lobe lobe, vec4 light, float cos_vh, float ior)
{
  lobe.plain += light;
  lobe.schlick += light * schlick_weight(cos_vh, 5.0);
  lobe.dielectric += light * fresnel_dielectric(cos_vh, ior);
  return lobe;
}

/* Importance samples of GGX about the true view direction, each from a mip of its own size.
 * Article, "Importance sampling" and "Specular map". */
Lobe sampled_lobe(Surface s, vec3 n, float alpha)
{
  vec3 t = unit_or_zero(cross(abs(n.z) < 0.9 ? vec3(0.0, 0.0, 1.0) : vec3(1.0, 0.0, 0.0), n));
  vec3 b = cross(n, t);
  float cos_v = max(dot(n, s.v), 1e-3);
  float size = float(frame.cube_size);
  float last = floor(log2(size) + 0.5);
  Lobe lobe;
  lobe.plain = lobe.schlick = lobe.dielectric = vec4(0.0);
  for (int i = 0; i < LOBE_SAMPLES; i++) {
    float quantile = (float(i) + 0.5) / float(LOBE_SAMPLES);
    float cos_h = inversesqrt(1.0 + alpha * alpha * quantile / (1.0 - quantile));
    float sin_h = cos_h * alpha * sqrt(quantile / (1.0 - quantile));
    float turn = 2.0 * PI * fract(float(i) * 0.61803399);
    vec3 h = sin_h * (cos(turn) * t + sin(turn) * b) + cos_h * n;
    float cos_vh = max(dot(s.v, h), 1e-4);
    vec3 l = 2.0 * cos_vh * h - s.v;
    float cos_l = max(dot(n, l), 0.0);
    float density = distribution_ggx(cos_h, alpha) * cos_h / (4.0 * cos_vh);
    float texels = 6.0 * size * size / (4.0 * PI * float(LOBE_SAMPLES) * density);
    float lod = min(0.5 * log2(max(texels, 1.0)), last);
    vec3 place = cube_coordinates(world_to_cube(l));
    vec3 radiance = cube_bilinear_by_hand(source, place, cube_level(frame.cube_size, int(lod + 0.5)));
    float weight = visibility_smith(cos_v, cos_l, alpha) * cos_l * 4.0 * cos_vh / cos_h;
    lobe = add_to_lobe(lobe, vec4(radiance, 1.0) * (weight / float(LOBE_SAMPLES)), cos_vh, s.ior);
  }
  return lobe;
}

/* How much brighter a lobe gets by the bounces between microfacets.
 * Cycles: microfacet_ggx_preserve_energy in bsdf_microfacet.h, after Kulla and Conty. */
vec3 multiple_scattering(vec3 f0, float albedo, float alpha)
{
  vec3 mean_fresnel = f0 + (1.0 - f0) / 21.0;
  float mean_albedo = 1.0 / (1.0 + 1.45 * pow(alpha, 1.7)); /* A fit to GGX's. */
  vec3 again = mean_fresnel * mean_albedo / (1.0 - mean_fresnel * (1.0 - mean_albedo));
  return 1.0 + again * max(1.0 - albedo, 0.0) / max(albedo, 1e-3);
}

/* OCCT's weights, but on the light that really arrives. */
Reflected integrated_environment(Surface s, Surface diffuse)
{
  float roughness = working_roughness(s.roughness);
  vec4 light = sampled_lobe(s, s.n * s.side, roughness * roughness).plain;
  vec2 scale_bias = brdf_integral(s);
  Reflected result;
  result.specular = (s.f0 * scale_bias.x + scale_bias.y) * light.rgb / max(light.a, 1e-6);
  result.diffuse = refracted_share(diffuse) * s.color * s.alpha * summed_irradiance(s.n * s.side);
  return result;
}

/* A metal mixed with a clear layer over a diffuse base, as in Blender's Principled BSDF. */
vec3 principled_light(Surface s)
{
  vec3 n = s.n * s.side;
  float alpha = max(s.roughness * s.roughness, 1e-4);
  Lobe lobe = sampled_lobe(s, n, alpha);
  vec3 irradiance = summed_irradiance(n);
#  ifdef LAMP_COUNT
  for (int i = 0; i < LAMP_COUNT; i++) {
    Incidence incidence = lamp_incidence(i, s.position);
    vec3 h = unit_or_zero(s.v + incidence.direction);
    float cos_l = max(dot(n, incidence.direction), 0.0);
    vec3 light = lamps.items[i].radiance.rgb * incidence.share * cos_l;
    irradiance += light / PI;
    light *= distribution_ggx(max(dot(n, h), 0.0), alpha) *
             visibility_smith(max(dot(n, s.v), 1e-3), cos_l, alpha);
    lobe = add_to_lobe(lobe, vec4(light, 0.0), max(dot(s.v, h), 0.0), s.ior);
  }
#  endif
  vec3 metal = mix(lobe.schlick.rgb, lobe.plain.rgb, s.color);
  metal *= multiple_scattering(s.color, lobe.plain.a, alpha);
  vec3 gain = multiple_scattering(normal_reflectance(s.color, 0.0, s.ior), lobe.plain.a, alpha);
  vec3 base = s.color * irradiance * (1.0 - gain * lobe.dielectric.a);
  return mix(gain * lobe.dielectric.rgb + base, metal, s.metallic);
}

#endif
