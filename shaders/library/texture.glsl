/* Repeating, trilinear lookups in a mip atlas; addon/render/textures.py describes the layout. */

/* The size of the image that an atlas holds. */
ivec2 image_size(sampler2D atlas)
{
  ivec2 whole = textureSize(atlas, 0);
  return ivec2(whole.x - ATLAS_MARGIN, (2 * whole.y - 8) / 3);
}

/* Where a mip level has a UV, in the atlas's own coordinates. */
vec2 atlas_place(sampler2D atlas, vec2 uv, ivec2 size, int mip)
{
  ivec2 origin = ivec2(size.x - (size.x >> max(mip - 1, 0)) + 3 * (mip - 1), size.y + 2);
  vec2 side = vec2(max(size >> mip, ivec2(1)));
  vec2 texel = (mip == 0 ? vec2(0.0) : vec2(origin)) + 1.0 + fract(uv) * side;
  return texel / vec2(textureSize(atlas, 0));
}

/* One lookup serves both kinds of texture, since a software GPU would pay for two. */
vec4 texture_level(sampler2D map, vec2 uv, ivec2 size, int mip, bool is_atlas)
{
  vec2 place = is_atlas ? atlas_place(map, uv, size, mip) : uv;
  return textureLod(map, place, is_atlas ? 0.0 : float(mip));
}

/* The logarithm by which the driver's sampler picks a mip level for OCCT. Mesa's software sampler
 * approximates it with straight lines between powers of two. */
float sampler_log2(float value)
{
  float whole = floor(log2(value));
  return IS_SOFTWARE_GPU == 1 ? whole + value / exp2(whole) - 1.0 : log2(value);
}

/* `is_blenders` is 1 for Blender's own texture, which repeats and has mip levels by itself. */
vec4 texture_trilinear(sampler2D map, vec2 uv, int is_blenders)
{
  bool is_atlas = is_blenders == 0;
  ivec2 size = is_atlas ? image_size(map) : textureSize(map, 0);
  vec2 across = dFdx(uv) * vec2(size);
  vec2 along = dFdy(uv) * vec2(size);
  float last = floor(log2(float(max(size.x, size.y)) + 0.5));
  float squared = max(max(dot(across, across), dot(along, along)), 1.0);
  float lod = min(0.5 * sampler_log2(squared), last);
  vec4 fine = texture_level(map, uv, size, int(lod), is_atlas);
  return mix(fine, texture_level(map, uv, size, int(ceil(lod)), is_atlas), fract(lod));
}

/* A lookup in a normal map. Mesa's software sampler rounds it to 8 bits, which a mirror shows. */
vec4 data_trilinear(sampler2D map, vec2 uv, int is_blenders)
{
  vec4 value = texture_trilinear(map, uv, is_blenders);
  return IS_SOFTWARE_GPU == 1 ? floor(255.0 * value + 0.5) / 255.0 : value;
}
