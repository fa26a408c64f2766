/* Antialiasing: the mean of the four pictures that were drawn at the sample offsets. */

void main()
{
  ivec2 pixel = ivec2(gl_FragCoord.xy);
  out_color = 0.25 * (texelFetch(first_sample, pixel, 0) + texelFetch(second_sample, pixel, 0) +
                      texelFetch(third_sample, pixel, 0) + texelFetch(fourth_sample, pixel, 0));
}
