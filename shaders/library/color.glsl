/* The sRGB transfer curve, both ways. */

vec3 srgb_to_linear(vec3 encoded)
{
  vec3 curve = pow((encoded + 0.055) / 1.055, vec3(2.4));
  return mix(encoded / 12.92, curve, step(vec3(0.04045), encoded));
}

vec3 linear_to_srgb(vec3 value)
{
  vec3 curve = 1.055 * pow(max(value, vec3(0.0)), vec3(1.0 / 2.4)) - 0.055;
  return mix(value * 12.92, curve, step(vec3(0.0031308), value));
}
