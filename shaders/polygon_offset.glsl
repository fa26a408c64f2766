/* OCCT pushes each face back by its depth slope. That decides silhouettes and intersections. */
float offset_depth()
{
  float z = gl_FragCoord.z;
  return min(z + max(abs(dFdx(z)), abs(dFdy(z))), 1.0);
}
