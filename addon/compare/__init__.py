"""The report on how OCCT's picture differs from EEVEE's, and why."""
