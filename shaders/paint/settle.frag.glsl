/* Turns the sums of gather.frag.glsl into colors. Alpha is the texel's piece, or 0 if it is unseen. */

void main()
{
  ivec2 texel = ivec2(gl_FragCoord.xy);
  vec4 sum = texelFetch(sums, texel, 0);
  float piece = floor(texelFetch(places, texel, 0).w + 0.5);
  out_color = sum.a > 1e-30 ? vec4(sum.rgb / sum.a, piece) : vec4(0.0);
}
