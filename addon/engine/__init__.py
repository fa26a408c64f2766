"""OCCT as one of Blender's render engines."""
