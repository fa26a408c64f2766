/* One triangle that covers the target, just short of the far plane. */

void main()
{
  v_clip = corner;
  gl_Position = vec4(corner, 0.9999999, 1.0);
}
