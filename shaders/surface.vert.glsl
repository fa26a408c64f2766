void main()
{
  /* Merged meshes tell their transforms apart by position.w, instances by their number. */
  int first = 3 * (u_first_slot + int(position.w) + gl_InstanceID);
  vec4 x = table_entry(transforms, first);
  vec4 y = table_entry(transforms, first + 1);
  vec4 z = table_entry(transforms, first + 2);
  vec4 local = vec4(position.xyz, 1.0);
  vec3 world = vec3(dot(x, local), dot(y, local), dot(z, local));

  gl_Position = frame.view_projection * vec4(world, 1.0);
  gl_Position.xy -= frame.jitter.zw * gl_Position.w;

#ifdef NEEDS_NORMAL
  /* The cofactor matrix is the inverse transpose, but for a factor whose sign alone matters. */
  vec3 yz = cross(y.xyz, z.xyz);
  vec3 turned = vec3(
      dot(yz, normal), dot(cross(z.xyz, x.xyz), normal), dot(cross(x.xyz, y.xyz), normal));
  v_normal = normalize(dot(x.xyz, yz) < 0.0 ? -turned : turned);
#endif
#ifdef NEEDS_VIEW
  /* Normalised per vertex, as OCCT does: it shows on large triangles. */
  v_view = normalize(frame.eye.xyz - world * frame.eye.w);
#endif
#ifdef NEEDS_POSITION
  v_position = world;
#endif
#ifdef NEEDS_UV
  v_uv = uv;
#endif
}
