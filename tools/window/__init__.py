"""A real Blender window on a virtual screen."""
