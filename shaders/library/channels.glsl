/* The Channel setting: one input or one lighting term in place of the picture. */
#ifdef ANALYSIS

/* Data is shown as stored: 0.5 ends up as level 128 on the screen. */
vec3 as_data(vec3 value)
{
  return srgb_to_linear(clamp(value, 0.0, 1.0));
}

/* D, G and F need one light: the lamp that is brightest here, or else one at the eye. */
vec3 key_light(Surface s)
{
  vec3 direction = s.v;
#  ifdef LAMP_COUNT
  float brightest = 0.0;
  for (int i = 0; i < LAMP_COUNT; i++) {
    Incidence incidence = lamp_incidence(i, s.position);
    float brightness = incidence.share * dot(lamps.items[i].radiance.rgb, vec3(1.0));
    direction = brightness > brightest ? incidence.direction : direction;
    brightest = max(brightness, brightest);
  }
#  endif
  return direction;
}

vec3 channel_color(int channel, Surface s, Reflected direct, Reflected ambient, vec4 full)
{
  Microfacets m = microfacets(s, key_light(s));
  switch (channel) {
    case CHANNEL_COMBINED:
      return full.rgb;
    case CHANNEL_BASE_COLOR:
      return s.color;
    case CHANNEL_METALLIC:
      return as_data(vec3(s.metallic));
    case CHANNEL_ROUGHNESS:
      return as_data(vec3(s.roughness));
    case CHANNEL_NORMAL:
      return as_data(s.n * 0.5 + 0.5);
    case CHANNEL_OCCLUSION:
      return as_data(vec3(s.occlusion));
    case CHANNEL_ALPHA:
      return as_data(vec3(full.a));
    case CHANNEL_EMISSION:
      return s.emission * s.occlusion;
    case CHANNEL_DIRECT_DIFFUSE:
      return direct.diffuse * s.occlusion;
    case CHANNEL_DIRECT_SPECULAR:
      return direct.specular * s.occlusion;
    case CHANNEL_ENVIRONMENT_DIFFUSE:
      return ambient.diffuse * s.occlusion;
    case CHANNEL_ENVIRONMENT_SPECULAR:
      return ambient.specular * s.occlusion;
    case CHANNEL_DISTRIBUTION:
      return as_data(vec3(m.distribution / (1.0 + m.distribution)));
    case CHANNEL_GEOMETRY:
      return as_data(vec3(4.0 * m.cos_l * m.cos_v * m.visibility));
    case CHANNEL_FRESNEL:
      return as_data(m.fresnel);
    case CHANNEL_CLIPPED:
      return max(max(full.r, full.g), full.b) > 1.0 ? vec3(1.0, 0.0, 0.0) :
                                                      vec3(dot(full.rgb, vec3(0.1)));
    default:
      /* The material's index in base 1024, which half floats hold exactly. */
      return vec3(fract(s.number / 1024.0), floor(s.number / 1024.0) / 1024.0, 0.0);
  }
}

#endif
