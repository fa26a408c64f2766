/* What OCCT's rasteriser state does to a fragment. */

/* OCCT pushes each face back by its depth slope. That decides silhouettes and intersections. */
float offset_depth()
{
  float z = gl_FragCoord.z;
  float slope = max(abs(dFdx(z)), abs(dFdy(z)));
  /* It stays in front of screen.vert.glsl's triangle, which tells faces from background. */
  return max(z, min(z + slope, 0.9999995));
}

void write_depth()
{
#ifdef WRITES_DEPTH
  gl_FragDepth = offset_depth();
#endif
}

/* Multisampling tests coverage at each sample, but shades at the pixel's centre. */
vec3 at_pixel_center(vec3 value)
{
#ifdef MULTISAMPLE
  return value - dFdx(value) * frame.jitter.x - dFdy(value) * frame.jitter.y;
#else
  return value;
#endif
}
