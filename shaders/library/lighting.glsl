/* Light from the lamps and from the baked environment. */

/* A constant count lets the compiler drop the loop. */
#if defined(ONE_SUN)
#  define LAMP_COUNT 1
#elif defined(LAMPS)
#  define LAMP_COUNT int(frame.model.y)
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
  m.fresnel = fresnel_schlick(s.f0, vec3(1.0), max(dot(s.v, h), 0.0), frame.model.x);
  return m;
}

/* Gives the direction to the lamp, and in w the share of its intensity that arrives. */
vec4 lamp_incidence(Lamp lamp, vec3 point)
{
#ifdef ONE_SUN
  return vec4(-lamp.direction.xyz, 1.0);
#else
  int kind = int(lamp.position.w);
  if (kind == LAMP_SUN) {
    return vec4(-lamp.direction.xyz, 1.0);
  }
  vec3 offset = lamp.position.xyz - point;
  float squared = dot(offset, offset);
  vec3 l = unit_or_zero(offset);
  float reach = squared * lamp.falloff.z;
  float share = max(1.0 - reach * reach, 0.0) / max(squared, 1e-4);
  float inside = dot(-l, lamp.direction.xyz) - lamp.falloff.x;
  float cone = clamp(inside * lamp.falloff.y, 0.0, 1.0);
  cone *= cone;
#  ifdef ANALYSIS
  cone = frame.reference.y > 0.0 ? smoothstep(0.0, 1.0, inside * lamp.falloff.w) : cone;
#  endif
  return vec4(l, kind == LAMP_SPOT ? share * cone : share);
#endif
}

Reflected direct_light(Surface s)
{
  Reflected sum;
  sum.diffuse = vec3(0.0);
  sum.specular = vec3(0.0);
#ifdef LAMP_COUNT
  for (int i = 0; i < LAMP_COUNT; i++) {
    Lamp lamp = lamps.all_lamps[i];
    vec4 incidence = lamp_incidence(lamp, s.position);
    Microfacets m = microfacets(s, incidence.xyz);
    vec3 irradiance = lamp.radiance.rgb * incidence.w * m.cos_l;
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

/* The share of environment light that enters the surface instead of reflecting off it. */
vec3 refracted_share(Surface s)
{
  vec3 f90 = max(vec3(1.0 - s.roughness), s.f0);
  return (1.0 - fresnel_schlick(s.f0, f90, abs(dot(s.n, s.v)), frame.model.x)) * (1.0 - s.metallic);
}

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

/* The scale and the bias of F0 in the split sum. */
vec2 brdf_integral(Surface s)
{
  vec2 node = vec2(abs(dot(s.n, s.v)), s.roughness);
  /* OCCT reads the table as a picture, up to half a texel away from its nodes. */
#ifdef ANALYSIS
  node = mix(node, (node * float(LUT_SIZE - 1) + 0.5) / float(LUT_SIZE), frame.analysis.z);
#endif
  return textureLod(brdf_lut, node, 0.0).rg;
}

Reflected environment_light(Surface s)
{
  vec2 scale_bias = brdf_integral(s);
  vec3 place = cube_coordinates(world_to_cube(reflect(-s.v, s.n)));
  float lod = s.roughness * (frame.bake.y - 1.0);

  Reflected light;
  light.specular = (s.f0 * scale_bias.x + scale_bias.y) *
                   cube_trilinear(specular_map, place, int(frame.bake.x), lod);
  light.diffuse = refracted_share(s) * s.color * s.alpha * harmonics_irradiance(s.n);
  return light;
}

#endif
