/* Draws a line one pixel wide as a quad, which covers the pixels that OCCT's OpenGL line does.
 * A real line would not: Vulkan and Metal have other rules for them. */

vec4 to_clip(vec3 local)
{
  int first = 3 * (u_first_transform + int(transform_offset) + gl_InstanceID);
  vec4 point = vec4(local, 1.0);
  vec4 world = vec4(dot(table_entry(transforms, first), point),
                    dot(table_entry(transforms, first + 1), point),
                    dot(table_entry(transforms, first + 2), point),
                    1.0);
  return frame.view_projection * world;
}

/* An end of the line, moved along it to the near plane if it lies behind that. */
vec4 in_front(vec4 end, vec4 other)
{
  float depth = end.z + end.w;
  return depth < 0.0 ? mix(end, other, min(depth / min(depth - other.z - other.w, -1e-30), 1.0)) : end;
}

void main()
{
  vec4 own = to_clip(position);
  vec4 other = to_clip(other_end);
  vec4 start = in_front(own, other);
  vec4 end = in_front(other, own);
  vec2 along = (end.xy * start.w - start.xy * end.w) / frame.pixel_size;
#ifdef MULTISAMPLE
  vec2 across = unit_or_zero(vec3(-along.y, along.x, 0.0)).xy;
#else
  /* Without multisampling, a line is one pixel high or one pixel wide. */
  vec2 across = abs(along.x) >= abs(along.y) ? vec2(0.0, sign(along.x)) : vec2(-sign(along.y), 0.0);
#endif
  start.xy += (0.5 * side * across - frame.sample_offset) * frame.pixel_size * start.w;
  gl_Position = start;
}
