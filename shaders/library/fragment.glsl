/* What OCCT's rasteriser state does to a fragment. */

/* OCCT pushes each face back by its depth slope. That decides silhouettes and intersections.
 * OCCT: the defaults in Graphic3d_PolygonOffset.hxx. */
float offset_depth()
{
  float z = gl_FragCoord.z;
  float slope = max(abs(dFdx(z)), abs(dFdy(z)));
  /* Stop short of the far plane: the background is drawn wherever the depth is still that far. */
  return max(z, min(z + slope, 0.9999995));
}

void write_depth()
{
#ifdef WRITES_DEPTH
  gl_FragDepth = offset_depth();
#endif
}

/* Moves an interpolated value from the sample back to the pixel's centre. Multisampling tests
 * coverage at each sample, but shades only there. */
vec3 at_pixel_center(vec3 value)
{
#ifdef MULTISAMPLE
  return value - dFdx(value) * frame.sample_offset.x - dFdy(value) * frame.sample_offset.y;
#else
  return value;
#endif
}
