"""Matches EEVEE by fitting the factors of materials and the power of lights."""
