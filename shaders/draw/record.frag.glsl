/* Notes what resolve.frag.glsl needs to shade the nearest face later.
 * The record holds the normal, the material's number (negative on back faces), the view direction
 * and the depth. The target keeps the last two only if a face is coarse or a lamp needs a position. */

void main()
{
  write_depth();
  float depth = gl_FragCoord.z;
#ifdef HAS_OFFSET
  depth -= v_offset;
#endif
#ifdef HAS_VIEW
  uint view = pack_direction(at_pixel_center(v_view));
#else
  uint view = 0u;
#endif
  out_color = uvec4(pack_direction(at_pixel_center(v_normal)),
                    floatBitsToUint(gl_FrontFacing ? factors.number : -factors.number),
                    view,
                    floatBitsToUint(at_pixel_center(vec3(depth)).x));
}
