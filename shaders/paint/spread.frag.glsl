/* Gives a texel without a color that of its neighbours, `u_step` texels away.
 * With a `u_fade` above 0, it fills unseen texels from their own piece, faded so far to that piece's
 * plain color. With 0 it fills the gaps between the charts. */

void main()
{
  ivec2 texel = ivec2(gl_FragCoord.xy);
  vec4 color = texelFetch(colors, texel, 0);
  float piece = floor(texelFetch(places, texel, 0).w + 0.5);
  if (color.a < 0.5 && (piece > 0.5 || u_fade == 0.0)) {
    vec4 sum = vec4(0.0);
    for (int index = 0; index < 9; index++) {
      ivec2 other = texel + u_step * ivec2(index % 3 - 1, index / 3 - 1);
      vec4 near = texelFetch(colors, clamp(other, ivec2(0), textureSize(colors, 0) - 1), 0);
      bool counts = piece > 0.5 ? abs(near.a - piece) < 0.5 : near.a > 0.5;
      sum += counts ? vec4(near.rgb, 1.0) : vec4(0.0);
    }
    vec3 plain = table_entry(looks, max(int(piece) - 1, 0)).rgb;
    if (sum.a > 0.0 || u_fade == 1.0) {
      color = vec4(mix(sum.rgb / max(sum.a, 1.0), plain, u_fade), max(piece, 1.0));
    }
  }
  out_color = color;
}
