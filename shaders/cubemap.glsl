/* Cubemaps stored as atlases; addon/core/cubemap.py describes the layout. */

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
  float scale = 0.5 / major;
  vec2 st = is_y ? vec2(s * abs(scale), t * scale) : vec2(s * scale, t * abs(scale));
  return vec3(st + 0.5, (is_x ? 0.0 : (is_y ? 2.0 : 4.0)) + (major < 0.0 ? 1.0 : 0.0));
}

/* Gives where the level's block starts, and the side of its faces. */
vec3 cube_level(int size, int level)
{
  int side = size >> level;
  vec2 origin = vec2(float(3 * (size - 2 * side) + 6 * (level - 1)), float(2 * (size + 2)));
  return vec3(level == 0 ? vec2(0.0) : origin, float(side));
}

vec2 cube_face_origin(vec3 level, float face)
{
  float row = face > 2.5 ? 1.0 : 0.0;
  return level.xy + vec2(face - 3.0 * row, row) * (level.z + 2.0);
}

vec3 cube_nearest(sampler2D atlas, vec3 place, vec3 level)
{
  vec2 texel = min(place.xy * level.z, vec2(level.z - 0.5)) + 1.0;
  return texelFetch(atlas, ivec2(cube_face_origin(level, place.z) + texel), 0).rgb;
}

vec3 cube_bilinear(sampler2D atlas, vec3 place, vec3 level)
{
  vec2 texel = cube_face_origin(level, place.z) + 1.0 + place.xy * level.z;
  return textureLod(atlas, texel / vec2(textureSize(atlas, 0)), 0.0).rgb;
}

vec3 cube_trilinear(sampler2D atlas, vec3 place, int size, float lod)
{
  vec3 fine = cube_bilinear(atlas, place, cube_level(size, int(lod)));
  vec3 coarse = cube_bilinear(atlas, place, cube_level(size, int(ceil(lod))));
  return mix(fine, coarse, fract(lod));
}
