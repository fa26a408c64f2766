void main()
{
  out_color = vec4(linear_to_srgb(texelFetch(source, ivec2(gl_FragCoord.xy), 0).rgb), 1.0);
}
