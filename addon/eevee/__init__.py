"""Renders EEVEE from given views, and scores a picture against that."""
