/* The cubemap, or a gradient. OCCT: Graphic3d_ShaderManager::getBgCubeMapProgram. */
#ifdef SKY

vec3 sky_color()
{
  vec3 ray = world_to_cube(as_baked((frame.sky_rays * vec4(v_clip, 0.0, 1.0)).xyz));
  vec3 place = cube_coordinates(ray);
  float size = float(frame.cube_size);

  /* How far the ray moves on its face per pixel. Differences of `place` would jump at seams. */
  vec3 axis = vec3(equal(ivec3(place.z * 0.5), ivec3(0, 1, 2)));
  float scale = 1.0 / dot(ray, axis);
  vec3 across = dFdx(ray) - ray * (dot(dFdx(ray), axis) * scale);
  vec3 along = dFdy(ray) - ray * (dot(dFdy(ray), axis) * scale);
  float texels = sqrt(max(dot(across, across), dot(along, along))) * 0.5 * size * abs(scale);
  /* log2 may come out a little high, and there is no level past the last. */
  float lod = min(log2(max(texels, 1.0)), floor(log2(size) + 0.5));
  return source_radiance(source, place, frame.cube_size, lod);
}

#endif

void main()
{
#ifdef SKY
  out_color = vec4(clamp(frame.environment_gain * sky_color(), 0.0, 1.0), 1.0);
#else
  out_color = mix(frame.background_bottom, frame.background_top, v_clip.y * 0.5 + 0.5);
#endif
}
