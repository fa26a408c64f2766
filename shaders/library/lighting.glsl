/* Light from the lamps and from the baked environment. */

/* LAMP_COUNT is defined only if there are lamps. A constant one lets the compiler drop the loops. */
#if defined(ONE_SUN)
#  define LAMP_COUNT 1
#elif defined(LAMPS)
#  define LAMP_COUNT frame.lamp_count
#endif

struct Reflected {
  vec3 diffuse;
  vec3 specular;
};

struct Microfacets {
  float distribution;
  float visibility;
  vec3 fresnel;
  float cos_l;
  float cos_v;
};

/* D, G and F for light from the direction l. Lamps see the normal flipped on back faces.
 * OCCT: occPBRCookTorrance in PBRCookTorrance.glsl. */
Microfacets microfacets(Surface s, vec3 l)
{
  vec3 n = s.n * s.side;
  vec3 h = unit_or_zero(s.v + l);
  float roughness = working_roughness(s.roughness);
  Microfacets m;
  m.cos_l = max(dot(n, l), 0.0);
  m.cos_v = max(dot(n, s.v), 0.0);
  m.distribution = distribution_ggx(max(dot(n, h), 0.0), roughness * roughness);
  m.visibility = visibility_smith_schlick(m.cos_v, m.cos_l, direct_light_k(roughness));
  m.fresnel = fresnel_schlick(s.f0, vec3(1.0), max(dot(s.v, h), 0.0), frame.fresnel_exponent);
  return m;
}

struct Incidence {
  vec3 direction; /* To the lamp. */
  float share;    /* Of its intensity. */
};

#ifdef LAMP_COUNT

/* How a lamp's light arrives at a point.
 * OCCT: occPointLightAttenuation in PointLightAttenuation.glsl, occSpotLight in PBRSpotLight.glsl. */
Incidence lamp_incidence(int index, vec3 point)
{
  Lamp lamp = lamps.items[index];
  Incidence incidence;
  incidence.direction = -lamp.direction.xyz;
  incidence.share = 1.0;
#  ifndef ONE_SUN
  if (lamp.kind == LAMP_SUN) {
    return incidence;
  }
  vec3 offset = lamp.position.xyz - point;
  float squared = dot(offset, offset);
  float reach = squared * lamp.inverse_range_squared;
  incidence.direction = unit_or_zero(offset);
  incidence.share = max(1.0 - reach * reach, 0.0) / max(squared, 1e-4);

  Cone cone = cones.items[index];
  float inside = dot(-incidence.direction, lamp.direction.xyz) - cone.edge_cosine;
  float fade = clamp(inside * cone.steepness, 0.0, 1.0);
  fade *= fade;
#    ifdef ANALYSIS
  if (frame.fades_spots_smoothly == 1) {
    fade = smoothstep(0.0, 1.0, inside * cone.blender_steepness);
  }
#    endif
  incidence.share *= lamp.kind == LAMP_SPOT ? fade : 1.0;
#  endif
  return incidence;
}

#endif

/* The sum over all lamps. Article, "Practical application".
 * Alpha dims only the diffuse term. OCCT: occPBRIllumination in PBRIllumination.glsl. */
Reflected direct_light(Surface s)
{
  Reflected sum;
  sum.diffuse = vec3(0.0);
  sum.specular = vec3(0.0);
#ifdef LAMP_COUNT
  for (int i = 0; i < LAMP_COUNT; i++) {
    Lamp lamp = lamps.items[i];
    Incidence incidence = lamp_incidence(i, s.position);
    Microfacets m = microfacets(s, incidence.direction);
    vec3 irradiance = lamp.radiance.rgb * incidence.share * m.cos_l;
#  ifdef SHADOWS
    irradiance *= shadow_visibility(lamp, s.position, s.n);
#  endif
    sum.diffuse += (1.0 - m.fresnel) * irradiance;
    sum.specular += m.distribution * m.visibility * m.fresnel * irradiance;
  }
  sum.diffuse *= (1.0 - s.metallic) * s.color * s.alpha / PI;
#endif
  return sum;
}

/* The share of environment light that enters the surface instead of reflecting off it.
 * Article, "Spherical harmonics"; OCCT: Graphic3d_ShaderManager::stdComputeLighting. */
vec3 refracted_share(Surface s)
{
  vec3 f90 = max(vec3(1.0 - s.roughness), s.f0);
  vec3 reflected = fresnel_schlick(s.f0, f90, abs(dot(s.n, s.v)), frame.fresnel_exponent);
  return (1.0 - reflected) * (1.0 - s.metallic);
}

/* Irradiance over pi, from nine coefficients. Article, "Spherical harmonics". */
vec3 harmonics_irradiance(vec3 n)
{
  vec4 sum = frame.harmonics[0];
  sum += frame.harmonics[1] * n.x + frame.harmonics[2] * n.y + frame.harmonics[3] * n.z;
  sum += frame.harmonics[4] * (n.x * n.z) + frame.harmonics[5] * (n.y * n.z);
  sum += frame.harmonics[6] * (n.x * n.y) + frame.harmonics[7] * (3.0 * n.z * n.z - 1.0);
  sum += frame.harmonics[8] * (n.x * n.x - n.y * n.y);
  return sum.rgb;
}

#ifndef PHONG

/* The scale and the bias of F0 in the split sum. Article, "Split sum". */
vec2 brdf_integral(Surface s)
{
  vec2 node = vec2(abs(dot(s.n, s.v)), s.roughness);
  /* OCCT reads the table as a picture, up to half a texel away from its nodes.
   * OCCT: Graphic3d_ShaderManager::stdComputeLighting. */
#ifdef ANALYSIS
  if (frame.samples_exactly == 1) {
    node = (node * float(LUT_SIZE - 1) + 0.5) / float(LUT_SIZE);
  }
#endif
  return textureLod(brdf_lut, node, 0.0).rg;
}

/* Article, "Split sum" and "Specular map". The normal is not flipped on back faces here.
 * OCCT: Graphic3d_ShaderManager::stdComputeLighting. */
Reflected environment_light(Surface s)
{
  vec2 scale_bias = brdf_integral(s);
  vec3 place = cube_coordinates(world_to_cube(as_baked(reflect(-s.v, s.n))));
  float lod = s.roughness * float(frame.specular_levels - 1);

  Reflected light;
  light.specular = (s.f0 * scale_bias.x + scale_bias.y) *
                   cube_trilinear(specular_map, place, frame.cube_size, lod);
  light.diffuse = refracted_share(s) * s.color * s.alpha * harmonics_irradiance(as_baked(s.n));
  light.specular *= frame.ambient.rgb;
  light.diffuse *= frame.ambient.rgb;
  return light;
}

#endif
