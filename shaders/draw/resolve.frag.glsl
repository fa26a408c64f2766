/* Shades each pixel once, from what record.frag.glsl noted. */

void main()
{
  uvec4 record = texelFetch(records, ivec2(gl_FragCoord.xy), 0);
  float signed_number = uintBitsToFloat(record.y);
  /* Pixels without a face may run this too, on a record that holds anything. */
  int first = 3 * max(int(min(abs(signed_number), 1e6)) - 1, 0);
  Surface s = plain_surface(table_entry(materials, first),
                            table_entry(materials, first + 1),
                            table_entry(materials, first + 2));
#ifdef LAMPS
  vec4 point = frame.clip_to_world * vec4(v_clip, 2.0 * uintBitsToFloat(record.w) - 1.0, 1.0);
  s.position = point.xyz / point.w;
#endif
  s.n = unpack_direction(record.x);
  vec3 ray = frame.eye.w > 0.0 ? (frame.sky_rays * vec4(v_clip, 0.0, 1.0)).xyz : -frame.eye.xyz;
  s.v = record.z == 0u ? unit_or_zero(-ray) : unpack_direction(record.z);
  s.side = sign(signed_number);
  out_color = shade(s);
}
