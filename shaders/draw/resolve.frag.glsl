/* Shades each pixel once, from what record.frag.glsl noted. */

/* The member of a material's Factors that starts at `offset`, counted in floats. */
vec4 factor_vector(int index, int offset)
{
  return table_entry(materials, index * (FACTORS_SIZE / 4) + offset / 4);
}

float factor_number(int index, int offset)
{
  return factor_vector(index, offset)[offset % 4];
}

/* Only opaque materials are deferred, so the cutoff plays no part. */
Factors table_factors(int index)
{
  Factors material;
  material.base_color = factor_vector(index, FACTORS_BASE_COLOR);
  material.emission = factor_vector(index, FACTORS_EMISSION);
  material.metallic = factor_number(index, FACTORS_METALLIC);
  material.roughness = factor_number(index, FACTORS_ROUGHNESS);
  material.ior = factor_number(index, FACTORS_IOR);
  material.phong_ambient = factor_vector(index, FACTORS_PHONG_AMBIENT);
  material.number = factor_number(index, FACTORS_NUMBER);
  material.alpha_cutoff = 0.0;
  material.blends = 0;
  return material;
}

void main()
{
  uvec4 record = texelFetch(records, ivec2(gl_FragCoord.xy), 0);
  float signed_number = uintBitsToFloat(record.y);
  /* Pixels without a face may run this too, on a record that holds anything. */
  Surface s = plain_surface(table_factors(max(int(min(abs(signed_number), 1e6)) - 1, 0)));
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
