"""Bakes and draws a description. Owns every GPU resource; knows no Blender data."""
