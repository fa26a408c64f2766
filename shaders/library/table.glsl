/* A long list of vec4s, wrapped into rows of a texture. */
vec4 table_entry(sampler2D table, int index)
{
  int row = min(index / TABLE_WIDTH, textureSize(table, 0).y - 1);
  return texelFetch(table, ivec2(index & (TABLE_WIDTH - 1), row), 0);
}
