/* Repeating, trilinear lookups in a mip atlas; addon/render/textures.py describes the layout. */

vec4 atlas_level(sampler2D atlas, vec2 uv, ivec2 size, int mip)
{
  ivec2 origin = ivec2(size.x - (size.x >> max(mip - 1, 0)) + 3 * (mip - 1), size.y + 2);
  vec2 side = vec2(max(size >> mip, ivec2(1)));
  vec2 texel = (mip == 0 ? vec2(0.0) : vec2(origin)) + 1.0 + fract(uv) * side;
  return textureLod(atlas, texel / vec2(textureSize(atlas, 0)), 0.0);
}

/* The logarithm by which the driver's sampler picks a mip level for OCCT. Mesa's software sampler
 * approximates it with straight lines between powers of two. */
float sampler_log2(float value)
{
  float whole = floor(log2(value));
  return IS_SOFTWARE_GPU == 1 ? whole + value / exp2(whole) - 1.0 : log2(value);
}

vec4 texture_trilinear(sampler2D atlas, vec2 uv)
{
  ivec2 whole = textureSize(atlas, 0);
  ivec2 size = ivec2(whole.x - ATLAS_MARGIN, (2 * whole.y - 8) / 3);
  vec2 across = dFdx(uv) * vec2(size);
  vec2 along = dFdy(uv) * vec2(size);
  float last = floor(log2(float(max(size.x, size.y)) + 0.5));
  float squared = max(max(dot(across, across), dot(along, along)), 1.0);
  float lod = min(0.5 * sampler_log2(squared), last);
  vec4 fine = atlas_level(atlas, uv, size, int(lod));
  return mix(fine, atlas_level(atlas, uv, size, int(ceil(lod))), fract(lod));
}

/* A lookup in a normal map. Mesa's software sampler rounds it to 8 bits, which a mirror shows. */
vec4 data_trilinear(sampler2D atlas, vec2 uv)
{
  vec4 value = texture_trilinear(atlas, uv);
  return IS_SOFTWARE_GPU == 1 ? floor(255.0 * value + 0.5) / 255.0 : value;
}
