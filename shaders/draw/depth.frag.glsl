/* A shadow map. Depth goes to a color target, which every backend can read alike. */

void main()
{
  write_depth();
  out_color = vec4(offset_depth());
#ifdef MASK
  float alpha = factors.base_color.a;
#  ifdef BASE_MAP
  /* OCCT's shadow pass tests the texture's own alpha, without the factor.
   * OCCT: Graphic3d_ShaderManager::getStdProgramUnlit. */
  alpha = texture_trilinear(base_map, v_uv, factors.is_blenders_base_map).a;
#  endif
  if (alpha < factors.alpha_cutoff) {
    discard;
  }
#endif
}
