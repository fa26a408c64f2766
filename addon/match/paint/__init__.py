"""Match EEVEE's second method: paints EEVEE's pictures onto the model, for the .glb to carry."""
