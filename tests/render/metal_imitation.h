// An imitation of Metal's types, and of the GLSL names that Blender's shim maps onto them.
// It declares only what was found in the shim, so that anything else fails to compile.
// OLD_SHIM: Blender 4.2 and 4.3.
typedef unsigned uint;
#define VECTOR(scalar, name, size) typedef scalar name __attribute__((ext_vector_type(size)));
VECTOR(float, vec2, 2) VECTOR(float, vec3, 3) VECTOR(float, vec4, 4)
VECTOR(int, ivec2, 2) VECTOR(int, ivec3, 3) VECTOR(int, ivec4, 4) VECTOR(uint, uvec4, 4)
struct mat4 { vec4 operator[](int) const; };
vec4 operator*(mat4, vec4);

#define FLOAT_FUNCTIONS(T) \
  T abs(T), floor(T), ceil(T), fract(T), sqrt(T), inversesqrt(T), log2(T), exp2(T), sin(T), cos(T), \
    smoothstep(T, T, T), sign(T), normalize(T), \
    dFdx(T), dFdy(T), min(T, T), max(T, T), pow(T, T), step(T, T), atan(T, T), reflect(T, T), \
    clamp(T, T, T), mix(T, T, T); \
  float dot(T, T), length(T);
FLOAT_FUNCTIONS(float) FLOAT_FUNCTIONS(vec2) FLOAT_FUNCTIONS(vec3) FLOAT_FUNCTIONS(vec4)
#define INTEGER_FUNCTIONS(T) T min(T, T), max(T, T), clamp(T, T, T);
INTEGER_FUNCTIONS(int) INTEGER_FUNCTIONS(ivec2)
vec3 cross(vec3, vec3);
uint floatBitsToUint(float);
float uintBitsToFloat(uint);
vec2 unpackSnorm2x16(uint);
void discard_fragment();

struct sampler2D {};
struct usampler2D {};
struct level { level(float); };
vec4 texelFetch(sampler2D, ivec2, int);
uvec4 texelFetch(usampler2D, ivec2, int);
ivec2 textureSize(sampler2D, int);
#ifdef OLD_SHIM
vec4 sample_level(sampler2D, vec2, level);
#  define textureLod(texture, uv, lod) sample_level(texture, uv, level(float(lod)))
#  define st xy
#  define bool int
#else
vec4 textureLod(sampler2D, vec2, float);
#endif

template<class T, class... Parts> T construct(Parts...);
#define vec2(...) construct<vec2>(__VA_ARGS__)
#define vec3(...) construct<vec3>(__VA_ARGS__)
#define vec4(...) construct<vec4>(__VA_ARGS__)
#define ivec2(...) construct<ivec2>(__VA_ARGS__)
#define ivec3(...) construct<ivec3>(__VA_ARGS__)
#define ivec4(...) construct<ivec4>(__VA_ARGS__)
#define uvec4(...) construct<uvec4>(__VA_ARGS__)
#define equal(a, b) ((a) == (b))
#define discard discard_fragment()

// Metal's keywords, which no name may be.
#define thread @
#define threadgroup @
#define device @
#define constant @
#define kernel @
#define vertex @
#define fragment @
#define half @
