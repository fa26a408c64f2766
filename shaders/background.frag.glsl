void main()
{
  vec3 ray = world_to_cube((frame.sky_rays * vec4(v_clip, 0.0, 1.0)).xyz);
  vec3 place = cube_coordinates(ray);
  int size = int(frame.bake.x);

  /* How far the ray moves on its face per pixel. Differences of `place` would jump at seams. */
  vec3 axis = vec3(equal(ivec3(int(place.z) / 2), ivec3(0, 1, 2)));
  float major = dot(ray, axis);
  vec3 across = dFdx(ray) - ray * dot(dFdx(ray), axis) / major;
  vec3 along = dFdy(ray) - ray * dot(dFdy(ray), axis) / major;
  float texels = max(length(across), length(along)) * 0.5 * frame.bake.x / abs(major);
  float lod = log2(clamp(texels, 1.0, frame.bake.x));

  vec3 color = frame.background.rgb;
  if (frame.background.w > 0.0) {
    if (frame.model.y > 0.0) {
      color = cube_trilinear(source, place, size, lod);
    }
    else {
      color = cube_nearest(source, place, cube_level(size, int(lod + 0.5)));
    }
  }
  out_color = vec4(clamp(color, 0.0, 1.0), 1.0);
}
