/* A long list of vec4s, wrapped into rows of a texture. */
vec4 table_entry(sampler2D table, int index)
{
  return texelFetch(table, ivec2(index & (TABLE_WIDTH - 1), index / TABLE_WIDTH), 0);
}
