/* Cubemaps stored as atlases; addon/core/cubemap.py describes the layout. */

/* OCCT: cubemapVectorTransform in Graphic3d_ShaderManager.cxx. */
vec3 world_to_cube(vec3 direction)
{
  return direction.yzx;
}

/* Gives (s, t) in [0, 1] and the face, from a direction in cube space. */
vec3 cube_coordinates(vec3 d)
{
  vec3 size = abs(d);
  bool is_x = size.x >= size.y && size.x >= size.z;
  bool is_y = !is_x && size.y >= size.z;
  float major = is_x ? d.x : (is_y ? d.y : d.z);
  float s = is_x ? -d.z : d.x;
  float t = is_y ? d.z : -d.y;
  float scale = abs(major) > 1e-30 ? 0.5 / major : 0.0;
  vec2 on_face = is_y ? vec2(s * abs(scale), t * scale) : vec2(s * scale, t * abs(scale));
  return vec3(on_face + 0.5, (is_x ? 0.0 : (is_y ? 2.0 : 4.0)) + (major < 0.0 ? 1.0 : 0.0));
}

/* Gives where a mip level's block of faces starts (xy), and the side of a face (z). */
vec3 cube_level(int size, int mip)
{
  int side = size >> mip;
  vec2 origin = vec2(float(3 * (size - 2 * side) + 6 * (mip - 1)), float(2 * (size + 2)));
  return vec3(mip == 0 ? vec2(0.0) : origin, float(side));
}

vec2 cube_face_origin(vec3 mip, float face)
{
  float row = face > 2.5 ? 1.0 : 0.0;
  return mip.xy + vec2(face - 3.0 * row, row) * (mip.z + 2.0);
}

vec3 cube_nearest(sampler2D atlas, vec3 place, vec3 mip)
{
  vec2 texel = min(place.xy * mip.z, vec2(mip.z - 0.5)) + 1.0;
  return texelFetch(atlas, ivec2(cube_face_origin(mip, place.z) + texel), 0).rgb;
}

vec3 cube_bilinear(sampler2D atlas, vec3 place, vec3 mip)
{
  vec2 texel = cube_face_origin(mip, place.z) + 1.0 + place.xy * mip.z;
  return textureLod(atlas, texel / vec2(textureSize(atlas, 0)), 0.0).rgb;
}

vec3 cube_trilinear(sampler2D atlas, vec3 place, int size, float lod)
{
  vec3 fine = cube_bilinear(atlas, place, cube_level(size, int(lod)));
  vec3 coarse = cube_bilinear(atlas, place, cube_level(size, int(ceil(lod))));
  return mix(fine, coarse, fract(lod));
}

/* Not every GPU can filter 32-bit floats, which the source cubemap holds. */
vec3 cube_bilinear_by_hand(sampler2D atlas, vec3 place, vec3 mip)
{
  vec2 within = place.xy * mip.z + 0.5;
  vec2 blend = fract(within);
  ivec2 low = ivec2(cube_face_origin(mip, place.z) + floor(within));
  vec4 below = mix(texelFetch(atlas, low, 0), texelFetch(atlas, low + ivec2(1, 0), 0), blend.x);
  vec4 above = mix(
      texelFetch(atlas, low + ivec2(0, 1), 0), texelFetch(atlas, low + ivec2(1, 1), 0), blend.x);
  return mix(below, above, blend.y).rgb;
}

vec3 cube_trilinear_by_hand(sampler2D atlas, vec3 place, int size, float lod)
{
  vec3 fine = cube_bilinear_by_hand(atlas, place, cube_level(size, int(lod)));
  vec3 coarse = cube_bilinear_by_hand(atlas, place, cube_level(size, int(ceil(lod))));
  return mix(fine, coarse, fract(lod));
}

/* The source cubemap, as the application's filter reads it. The default is the nearest texel of the
 * nearest mip. OCCT: Graphic3d_TextureParams' constructor, OpenGl_Sampler::applySamplerParams. */
vec3 source_radiance(sampler2D atlas, vec3 place, int size, float lod)
{
#if defined(EXACT)
  return cube_trilinear_by_hand(atlas, place, size, lod);
#elif defined(BILINEAR)
  /* From the nearest mip, and each face ends at its own edge. */
  vec3 mip = cube_level(size, int(lod + 0.5));
  place.xy = clamp(place.xy, vec2(0.5 / mip.z), vec2(1.0 - 0.5 / mip.z));
  return cube_bilinear_by_hand(atlas, place, mip);
#else
  return cube_nearest(atlas, place, cube_level(size, int(lod + 0.5)));
#endif
}
