/* OCCT's default shading. docs/maths.md has its conversion of glTF materials. */
#ifdef PHONG

#  ifdef LAMP_COUNT

/* How a lamp's light arrives at a point. It fades with distance only if the lamp has a range.
 * OCCT: occPointLightAttenuation in PointLightAttenuation.glsl, occSpotLight in PhongSpotLight.glsl. */
Incidence phong_incidence(int index, vec3 point)
{
  Lamp lamp = lamps.items[index];
  Incidence incidence;
  incidence.direction = -lamp.direction.xyz;
  incidence.share = 1.0;
#    ifndef ONE_SUN
  if (lamp.kind == LAMP_SUN) {
    return incidence;
  }
  vec3 offset = lamp.position.xyz - point;
  float squared = max(dot(offset, offset), 1e-4);
  float reach = squared * lamp.inverse_range_squared;
  incidence.direction = unit_or_zero(offset);
  if (lamp.inverse_range_squared > 0.0) {
    incidence.share = max(1.0 - reach * reach, 0.0) / squared;
  }
  if (lamp.kind == LAMP_SPOT) {
    Cone cone = cones.items[index];
    float cosine = dot(-incidence.direction, lamp.direction.xyz);
    float fade = cone.phong_exponent > 0.0 ? pow(max(cosine, 1e-12), cone.phong_exponent) : 1.0;
    incidence.share *= fade * step(cone.edge_cosine, cosine);
  }
#    endif
  return incidence;
}

#  endif

/* Blinn-Phong, in which a lamp's intensity plays no part. OCCT: occSpotLight in PhongSpotLight.glsl,
 * and Graphic3d_ShaderManager::stdComputeLighting for the sum. */
vec4 shade(Surface s)
{
  Reflected direct;
  direct.diffuse = direct.specular = vec3(0.0);
#  ifdef LAMP_COUNT
  vec3 n = s.n * s.side;
  float shininess = 128.0 * max(1.0 - s.roughness, 1.0 / 128.0);
  for (int i = 0; i < LAMP_COUNT; i++) {
    Lamp lamp = lamps.items[i];
    Incidence incidence = phong_incidence(i, s.position);
    vec3 light = lamp.radiance.rgb * incidence.share;
#    ifdef SHADOWS
    light *= shadow_visibility(lamp, s.position, s.n);
#    endif
    float cos_l = max(dot(n, incidence.direction), 0.0);
    float cos_h = max(dot(n, unit_or_zero(s.v + incidence.direction)), 1e-12);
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
  color.rgb = channel_color(frame.channel, s, direct, ambient, color);
#  endif
  return clamp(color, 0.0, 1.0);
}

#endif
