/* All that shading needs to know of one point on a face. */
struct Surface {
  vec3 position;
  vec3 n; /* The normal, not flipped on back faces. */
  vec3 v; /* The direction to the viewer. */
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

/* A surface with a material's factors, but no textures and no place yet. */
Surface plain_surface(Factors material)
{
  Surface s;
  s.position = s.n = s.v = s.f0 = vec3(0.0);
  s.color = material.base_color.rgb;
  s.alpha = material.base_color.a;
  s.metallic = material.metallic;
  s.roughness = material.roughness;
  s.ior = material.ior;
  s.ambient = material.phong_ambient.rgb;
  s.emission = material.emission.rgb;
  s.number = material.number;
  s.occlusion = s.side = 1.0;
  return s;
}
