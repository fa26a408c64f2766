"""Writes a folder that real OCCT shows as previewed."""
