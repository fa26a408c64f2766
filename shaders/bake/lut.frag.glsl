/* The split sum's BRDF half: the scale and bias of F0, over view cosine and roughness.
 * Article, "Split sum" and "Importance sampling"; OCCT: Graphic3d_PBRMaterial::GenerateEnvLUT. */

void main()
{
  ivec2 node = ivec2(gl_FragCoord.xy);
  ivec2 table = textureSize(half_vectors, 0);
  vec2 parameters = vec2(node) / float(table.y - 1);
  /* At exactly zero the integrand is 0 / 0 for a mirror. */
  float cos_v = max(parameters.x, 1e-4);
  float roughness = working_roughness(parameters.y);
  float k = roughness * roughness / 2.0;
  vec3 view = vec3(0.0, sqrt(1.0 - cos_v * cos_v), cos_v);

  vec2 sum = vec2(0.0);
  for (int i = 0; i < table.x; i++) {
    vec3 h = texelFetch(half_vectors, ivec2(i, node.y), 0).xyz;
    float cos_vh = max(dot(view, h), 0.0);
    float cos_l = max(2.0 * cos_vh * h.z - cos_v, 0.0);
    float over_density = 4.0 * cos_vh / h.z; /* D is in both the BRDF and the density, and cancels. */
    float value = visibility_smith_schlick(cos_v, max(cos_l, 1e-8), k) * cos_l * over_density;
    float weight = schlick_weight(cos_vh, 5.0);
    sum += value * vec2(1.0 - weight, weight);
  }
  out_color = vec4(sum / float(table.x), 0.0, 1.0);
}
