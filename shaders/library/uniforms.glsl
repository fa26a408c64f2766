/* Only vec4 and mat4 members, so that every backend lays the blocks out alike. */

struct Frame {
  mat4 view_projection;
  mat4 clip_to_world;
  vec4 eye;   /* The position with w = 1, or the direction to an orthographic viewer with w = 0. */
  vec4 pixel; /* Its width and height in normalised device coordinates. */
  mat4 sky_rays;
  vec4 background;
  vec4 background_bottom;
  vec4 model;    /* Fresnel exponent, lamp count, channel. */
  vec4 analysis; /* 1 or 0 each: multiple scattering, metal shaded apart, exact lookups. */
  vec4 reference; /* Likewise: plain blending, smooth spots, integrated light, Principled BSDF. */
  vec4 bake;     /* Cube size, specular levels. */
  vec4 jitter;   /* The coverage sample's offset in pixels, and the alpha that covers it. */
  vec4 harmonics[9];
  mat4 shadow_matrices[MAX_SHADOW_MAPS];
};

struct Lamp {
  vec4 position;  /* w: kind. */
  vec4 direction; /* w: shadow map, or -1. */
  vec4 radiance;
  /* Cosine at the cone's edge, 1 / its blend's span, 1 / range squared, 1 / Blender's span. */
  vec4 falloff;
};

struct Lamps {
  Lamp all_lamps[MAX_LAMPS];
};

struct Samples {
  vec4 rows[MAX_SPECULAR_SAMPLES]; /* A direction about +Z, and the lod to read it at. */
};
