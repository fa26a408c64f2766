"""Match EEVEE: finds the adjustments that bring OCCT's picture nearest to EEVEE's."""
