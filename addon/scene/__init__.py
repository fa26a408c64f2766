"""Reads Blender data into the plain description, as the glTF exporter would."""
