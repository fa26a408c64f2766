/* The terms of Cook and Torrance's BRDF. docs/maths.md lists the sources that are cited here. */

#define PI 3.14159265358979

/* Keeps the highlight of a perfect mirror from shrinking to nothing.
 * OCCT: occRoughness in DeclarationsImpl.glsl. */
float working_roughness(float roughness)
{
  return mix(MIN_ROUGHNESS, 1.0, roughness);
}

/* D: the GGX distribution of microfacet normals. Article, "Illumination model". */
float distribution_ggx(float cos_h, float alpha)
{
  /* Written so that alpha squared is not lost against 1 in single precision. */
  float cos_squared = min(cos_h * cos_h, 1.0);
  float ratio = alpha / (cos_squared * alpha * alpha + (1.0 - cos_squared));
  return ratio * ratio / PI;
}

/* G / (4 cos_v cos_l), with the Smith-Schlick G. Article, "Illumination model".
 * The cosines cancel, so grazing angles divide by nothing small. */
float visibility_smith_schlick(float cos_v, float cos_l, float k)
{
  return 0.25 / (mix(k, 1.0, cos_v) * mix(k, 1.0, cos_l));
}

/* The k of G for lamps. Article, "Practical application". */
float direct_light_k(float roughness)
{
  return (roughness + 1.0) * (roughness + 1.0) / 8.0;
}

/* (1 - cosine) to the power of 5, as in the article, or of 10.
 * OCCT: occPBRFresnel in PBRFresnel.glsl squares it first, and so gets 10. */
float schlick_weight(float cosine, float exponent)
{
  float x = 1.0 - cosine;
  float fifth = x * x * x * x * x;
  return exponent > 5.0 ? fifth * fifth : fifth;
}

/* F: Schlick's approximation. Article, "Illumination model". */
vec3 fresnel_schlick(vec3 f0, vec3 f90, float cosine, float exponent)
{
  return mix(f0, f90, schlick_weight(cosine, exponent));
}

/* F0: a dielectric's follows from its IOR, a metal's is its color. Article, "Illumination model". */
vec3 normal_reflectance(vec3 color, float metallic, float ior)
{
  float amplitude = (1.0 - ior) / (1.0 + ior);
  return mix(vec3(amplitude * amplitude), color, metallic);
}
