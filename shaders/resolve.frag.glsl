/* Shades each pixel once, from what record.frag.glsl noted. */

void main()
{
  vec2 face = texelFetch(recorded_faces, ivec2(gl_FragCoord.xy), 0).xy;
  if (face.y == 0.0) {
    discard;
  }
  int first = 3 * int(abs(face.y));
  Surface s = plain_surface(
      table_entry(materials, first), table_entry(materials, first + 1), table_entry(materials, first + 2));
  vec4 directions = texelFetch(recorded_directions, ivec2(gl_FragCoord.xy), 0);
  vec4 point = frame.clip_to_world * vec4(v_clip, 2.0 * face.x - 1.0, 1.0);
  s.position = point.xyz / point.w;
  s.n = unpack_direction(directions.xy);
  s.v = unpack_direction(directions.zw);
  s.side = sign(face.y);
  out_color = shade(s);
}
