#ifdef SHADOWS

/* The share of a lamp's light that reaches the point. OCCT: occLightShadow in LightShadow.glsl. */
float shadow_visibility(Lamp lamp, vec3 point, vec3 n)
{
  int map = lamp.shadow_map;
  if (map < 0) {
    return 1.0;
  }
  vec4 clip = frame.shadow_matrices[map] * vec4(point, 1.0);
  vec3 place = clip.xyz / clip.w * 0.5 + 0.5;
  if (clip.w == 0.0 || min(place.x, place.y) < 0.0 || max(max(place.x, place.y), place.z) > 1.0) {
    return 1.0;
  }
  /* For a spot, OCCT takes the lamp's position where it means the direction to it. */
  vec3 toward = lamp.kind == LAMP_SUN ? -lamp.direction.xyz : lamp.position.xyz;
  float depth = place.z - max(0.005 * (1.0 - dot(n, toward)), 0.0005);

  ivec2 origin = ivec2(map % SHADOW_COLUMNS, map / SHADOW_COLUMNS) * SHADOW_SIZE;
  float lit = 0.0;
  for (int i = 0; i < 16; i++) {
    /* A rank-1 lattice spreads the taps evenly over one texel to each side. */
    vec2 tap = vec2(float(i), float((i * 7 + 3) % 16)) / 7.5 - 1.0;
    ivec2 texel = clamp(ivec2(place.xy * float(SHADOW_SIZE) + tap), ivec2(0), ivec2(SHADOW_SIZE - 1));
    lit += step(depth, texelFetch(shadow_maps, origin + texel, 0).r);
  }
  return lit / 16.0;
}

#endif
