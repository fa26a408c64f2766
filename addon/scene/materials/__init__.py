"""Reads a material as the glTF exporter and OCCT will."""
