/* Where this pixel's sample was recorded. u_texels holds the step per pixel, and the first. */
ivec2 recorded_texel()
{
  return ivec2(floor(gl_FragCoord.xy) * u_texels.xy + u_texels.zw);
}
