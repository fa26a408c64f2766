/* One face of one specular level: the source, blurred by the GGX lobe about each direction.
 * Article, "Specular map"; OCCT: bakeSpecularMap and fromTangentSpace in PBREnvBaking.fs. */

void main()
{
  vec3 mip = cube_level(u_cube_size, u_level);
  vec2 texel = gl_FragCoord.xy - cube_face_origin(mip, float(u_face)) - 1.0;
#ifndef EXACT
  /* OCCT's faces end at their own edge: the border repeats it. */
  texel = clamp(texel, vec2(0.5), vec2(mip.z - 0.5));
#endif
  vec4 point = u_face_to_world * vec4(2.0 * texel / mip.z - 1.0, 1.0, 0.0);
  vec3 n = world_to_cube(normalize(point.xyz));
  vec3 t = normalize(cross(abs(n.z) < 0.999 ? vec3(0.0, 0.0, 1.0) : vec3(1.0, 0.0, 0.0), n));
  vec3 b = cross(n, t);

  vec3 sum = vec3(0.0);
  for (int i = 0; i < u_sample_count; i++) {
    vec3 light = samples.direction_and_lod[i].xyz;
    float lod = samples.direction_and_lod[i].w;
    /* OCCT bakes in a mirrored space, which flips the tangent. */
    vec3 place = cube_coordinates(-light.x * t + light.y * b + light.z * n);
    sum += light.z * source_radiance(source, place, u_cube_size, lod);
  }
  /* The target may hold half floats, which end at 65504. */
  out_color = vec4(clamp(sum * u_inverse_total_weight, 0.0, 65000.0), 1.0);
}
