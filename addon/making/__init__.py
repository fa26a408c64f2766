"""Makes Blender's data: data-blocks, nodes, meshes and images."""
