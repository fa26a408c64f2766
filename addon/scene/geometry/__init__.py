"""Reads objects, meshes and instances, and the order in which they are exported."""
