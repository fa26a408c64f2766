/* The uniform blocks. addon/render/structs.py reads this file, and Python fills them by name.
 *
 * Every back end lays out int, float, vec2, vec4 and mat4 alike, but not vec3 or bool. So colors,
 * points and directions are vec4s, and a switch is an int that is 1 or 0. */

struct Frame {
  mat4 view_projection;
  mat4 clip_to_world;
  mat4 sky_rays; /* Takes a place in clip space to the direction in which the background is seen. */
  mat4 environment_turn; /* Takes a direction to where the bake has it. Identity but in a drag. */
  vec4 eye;      /* Homogeneous: an orthographic viewer is infinitely far away, with w = 0. */
  vec4 background_top;
  vec4 background_bottom;
  vec4 ambient; /* Scales the bake's light, but not the background. It includes environment_gain. */
  vec2 pixel_size;      /* In normalised device coordinates. */
  vec2 sample_offset;   /* Of the antialiasing sample from the pixel's centre, in pixels. */
  float covering_alpha; /* A masked face covers this sample only if its alpha is higher. */
  float environment_gain; /* Scales the bake. 1 but in a drag. */
  float fresnel_exponent;
  int lamp_count;
  int channel;
  int cube_size;
  int specular_levels;
  /* The switches of ShadingModel in addon/core/model.py. Only ANALYSIS variants read them. */
  int scatters_many_times;
  int shades_metal_apart;
  int samples_exactly;
  int blends_plainly;
  int fades_spots_smoothly;
  int is_principled;
  vec4 harmonics[9];
  mat4 shadow_matrices[MAX_SHADOW_MAPS];
};

/* A material's constants, which its textures multiply. */
struct Factors {
  vec4 base_color; /* With alpha. */
  vec4 emission;
  vec4 phong_ambient;
  float metallic;
  float roughness;
  float ior;
  float alpha_cutoff;
  int blends;
  float number; /* The material's place in the scene's list, counted from 1. */
  /* While a brush moves, a map may be Blender's own texture of the image, and no atlas. */
  vec2 least_metal_rough; /* 1 for a channel of that map that the image does not fill. */
  int is_blenders_base_map;
  int is_blenders_metal_rough_map;
  int is_blenders_emission_map;
  int is_blenders_occlusion_map;
  int is_blenders_normal_map;
};

struct Lamp {
  vec4 position;
  vec4 direction;
  vec4 radiance;
  int kind;
  int shadow_map;              /* Its place in the atlas, or -1 for none. */
  float inverse_range_squared; /* 0 for a lamp without a range. */
};

/* A spot's cone. Apart from Lamp, since OpenGL promises a block no more than 16 KB. */
struct Cone {
  float edge_cosine;
  float steepness;         /* 1 over the span of cosines in which OCCT fades the edge. */
  float blender_steepness; /* The same for Blender's own fade. */
  float phong_exponent;
};

struct Lamps {
  Lamp items[MAX_LAMPS];
};

struct Cones {
  Cone items[MAX_LAMPS];
};

struct SpecularSamples {
  vec4 direction_and_lod[MAX_SPECULAR_SAMPLES]; /* Directions about +Z, each with its source lod. */
};
