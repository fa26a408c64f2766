/* Places the pieces of a scene that is being painted. Each has four entries in the table: three rows
 * of its matrix, then its layers, -1 if it is mirrored, and 1 if its back faces are culled. */

void main()
{
  int piece = u_first_transform + int(transform_offset) + gl_InstanceID;
  vec4 local = vec4(position, 1.0);
  vec4 world = vec4(dot(table_entry(transforms, 4 * piece), local),
                    dot(table_entry(transforms, 4 * piece + 1), local),
                    dot(table_entry(transforms, 4 * piece + 2), local),
                    1.0);
  vec4 traits = table_entry(transforms, 4 * piece + 3);
  vec4 seen = u_view * world;
  v_position = seen.xyz;
  v_traits = vec3(float(piece + 1), traits.y, traits.z);
  bool is_hidden = (int(traits.x) & u_hidden_layers) != 0;
  gl_Position = is_hidden ? vec4(2.0, 2.0, 2.0, 1.0) : u_projection * seen;
}
