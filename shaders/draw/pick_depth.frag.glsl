/* Takes one sample's depth from the sample grid. Later passes paint over every pixel. */

void main()
{
  gl_FragDepth = texelFetch(depths, recorded_texel(), 0).r;
  out_color = vec4(0.0);
}
