struct Surface {
  vec3 position;
  vec3 n; /* Not flipped on back faces. */
  vec3 v;
  vec3 color;
  vec3 emission;
  vec3 f0;
  vec3 ambient; /* In Phong only. */
  float alpha;
  float metallic;
  float roughness;
  float occlusion;
  float ior;
  float side;   /* -1 on back faces. */
  float number; /* The material's, counted from 1. */
};

/* From a material's three rows of factors, as addon/render/uniforms.py packs them. */
Surface plain_surface(vec4 base_color, vec4 factors, vec4 emission)
{
  Surface s;
  s.position = s.n = s.v = s.f0 = vec3(0.0);
  s.color = base_color.rgb;
  s.alpha = base_color.a;
  s.metallic = factors.x;
  s.roughness = factors.y;
  s.ior = factors.z;
  s.ambient = vec3(factors.z);
  s.emission = emission.rgb;
  s.number = emission.w;
  s.occlusion = s.side = 1.0;
  return s;
}
