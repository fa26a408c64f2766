"""Plain data and maths. Imports numpy, never Blender."""
