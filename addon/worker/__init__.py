"""The worker: a background Blender of our own, which renders, bakes and exports on a copy."""
