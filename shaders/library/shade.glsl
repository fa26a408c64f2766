/* A surface's color in PBR: lamps, environment and emission, clamped without tone mapping.
 * OCCT: Graphic3d_ShaderManager::stdComputeLighting. */
#ifndef PHONG

vec4 shade(Surface s)
{
  s.f0 = normal_reflectance(s.color, s.metallic, s.ior);
  /* Reflection counts as opaque, so metals never turn transparent. */
  float opacity = mix(1.0, s.alpha, refracted_share(s).r);
#ifdef ANALYSIS
  if (frame.blends_plainly == 1) {
    opacity = s.alpha;
    s.alpha = 1.0;
  }
#endif
  Reflected direct = direct_light(s);
  Reflected ambient = environment_light(s);
#ifdef ANALYSIS
  Surface dielectric = s;
  if (frame.shades_metal_apart == 1) {
    /* In EEVEE, what the metal reflects is not also taken from the share that is no metal. */
    dielectric.f0 = normal_reflectance(s.color, 0.0, s.ior);
    direct.diffuse = direct_light(dielectric).diffuse;
    ambient.diffuse = environment_light(dielectric).diffuse;
  }
#  ifdef REFERENCE
  if (frame.is_principled == 0) {
    ambient = integrated_environment(s, dielectric);
  }
#  endif
  if (frame.scatters_many_times == 1) {
    /* Gives back what bounces between microfacets, which EEVEE does and OCCT does not. */
    vec3 gain = 1.0 / (1.0 - s.f0 * (1.0 - dot(brdf_integral(s), vec2(1.0))));
    direct.specular *= gain;
    ambient.specular *= gain;
  }
#endif
  vec3 light = direct.diffuse + direct.specular + ambient.diffuse + ambient.specular;
#ifdef REFERENCE
  if (frame.is_principled == 1) {
    light = principled_light(s);
  }
#endif
  vec4 color = vec4((light + s.emission) * s.occlusion, opacity);
#ifdef ANALYSIS
  color.rgb = channel_color(frame.channel, s, direct, ambient, color);
#endif
  return clamp(color, 0.0, 1.0);
}

#endif
