/* OCCT's default shading. docs/maths.md has its conversion of glTF materials. */
#ifdef PHONG

/* The direction to the lamp, and in w its share. A lamp's intensity plays no part. */
vec4 phong_incidence(Lamp lamp, vec3 point)
{
#  ifdef ONE_SUN
  return vec4(-lamp.direction.xyz, 1.0);
#  else
  int kind = int(lamp.position.w);
  if (kind == LAMP_SUN) {
    return vec4(-lamp.direction.xyz, 1.0);
  }
  vec3 offset = lamp.position.xyz - point;
  float squared = max(dot(offset, offset), 1e-4);
  vec3 l = unit_or_zero(offset);
  float reach = squared * lamp.falloff.z;
  float share = lamp.falloff.z > 0.0 ? max(1.0 - reach * reach, 0.0) / squared : 1.0;
  float cosine = dot(-l, lamp.direction.xyz);
  float cone = lamp.falloff.y > 0.0 ? pow(max(cosine, 1e-12), lamp.falloff.y) : 1.0;
  return vec4(l, kind == LAMP_SPOT ? share * cone * step(lamp.falloff.x, cosine) : share);
#  endif
}

vec4 shade(Surface s)
{
  Reflected direct;
  direct.diffuse = direct.specular = vec3(0.0);
#  ifdef LAMP_COUNT
  vec3 n = s.n * s.side;
  float shininess = 128.0 * max(1.0 - s.roughness, 1.0 / 128.0);
  for (int i = 0; i < LAMP_COUNT; i++) {
    Lamp lamp = lamps.all_lamps[i];
    vec4 incidence = phong_incidence(lamp, s.position);
    vec3 light = lamp.radiance.rgb * incidence.w;
#    ifdef SHADOWS
    light *= shadow_visibility(lamp, s.position, s.n);
#    endif
    float cos_l = max(dot(n, incidence.xyz), 0.0);
    float cos_h = max(dot(n, unit_or_zero(s.v + incidence.xyz)), 1e-12);
    direct.diffuse += light * cos_l;
    direct.specular += light * (cos_l > 0.0 ? pow(cos_h, shininess) : 0.0);
  }
#  endif
  direct.diffuse *= s.color;
  direct.specular *= s.color * s.metallic;
  vec3 light = direct.diffuse + direct.specular + s.ambient;
  vec4 color = vec4(light * s.occlusion + s.emission, s.alpha);
#  ifdef ANALYSIS
  Reflected ambient;
  ambient.diffuse = s.ambient;
  ambient.specular = vec3(0.0);
  color.rgb = channel_color(int(frame.model.z), s, direct, ambient, color);
#  endif
  return clamp(color, 0.0, 1.0);
}

#endif
