/* Places a mesh's vertices, and works out what the fragments interpolate. */

/* Turns a normal by the matrix with the rows x, y and z. The cofactor matrix stands in for the
 * inverse transpose: they differ by a factor, of which only the sign matters. */
vec3 world_normal(vec3 x, vec3 y, vec3 z, vec3 local)
{
  vec3 yz = cross(y, z);
  vec3 turned = vec3(dot(yz, local), dot(cross(z, x), local), dot(cross(x, y), local));
  /* Scale it up first: its length goes with the scale squared, and may be too small to square. */
  turned /= max(dot(abs(turned), vec3(1.0)), 1e-36);
  return unit_or_zero(dot(x, yz) < 0.0 ? -turned : turned);
}

/* How much the depth of a plane changes over one pixel, in normalised device coordinates.
 * The plane counts as no more edge-on than min_cosine. */
float slope_offset(vec3 point, vec3 n, vec3 view, float min_cosine)
{
  float cosine = dot(n, view);
  n += view * ((cosine < 0.0 ? min(cosine, -min_cosine) : max(cosine, min_cosine)) - cosine);
  vec4 plane = vec4(n, -dot(n, point));
  float across = abs(dot(plane, frame.clip_to_world[0])) * frame.pixel_size.x;
  float along = abs(dot(plane, frame.clip_to_world[1])) * frame.pixel_size.y;
  return min(max(across, along) / max(abs(dot(plane, frame.clip_to_world[2])), 1e-30), 2.0);
}

void main()
{
  /* Merged meshes tell their transforms apart by transform_offset, instances by their number. */
  int first = 3 * (u_first_transform + int(transform_offset) + gl_InstanceID);
  vec4 x = table_entry(transforms, first);
  vec4 y = table_entry(transforms, first + 1);
  vec4 z = table_entry(transforms, first + 2);
  vec4 local = vec4(position, 1.0);
  vec3 world = vec3(dot(x, local), dot(y, local), dot(z, local));
  /* Normalised per vertex, as OCCT does: it shows on large triangles.
   * OCCT: Graphic3d_ShaderManager::getStdProgramPhong. */
  vec3 view = unit_or_zero(frame.eye.xyz - world * frame.eye.w);

  vec4 clip = frame.view_projection * vec4(world, 1.0);
  clip.xy -= frame.sample_offset * frame.pixel_size * clip.w;
#ifdef MOVES_DEPTH
  vec3 plane_normal = world_normal(x.xyz, y.xyz, z.xyz, face_normal);
  float offset = slope_offset(world, plane_normal, view, min_cosine);
  /* A polygon offset stops at the far plane, rather than getting the face clipped. */
  float room = clip.w > 0.0 ? 0.999998 - clip.z / clip.w : -1.0;
  offset = room >= 0.0 ? min(offset, room) : offset;
  clip.z += offset * clip.w;
#  ifdef HAS_OFFSET
  v_offset = 0.5 * offset;
#  endif
#endif
  gl_Position = clip;

#ifdef HAS_NORMAL
  v_normal = world_normal(x.xyz, y.xyz, z.xyz, normal);
#endif
#ifdef HAS_VIEW
  v_view = view;
#endif
#ifdef HAS_POSITION
  v_position = world;
#endif
#ifdef HAS_UV
  v_uv = uv;
#endif
}
