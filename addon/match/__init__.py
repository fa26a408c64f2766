"""Match EEVEE: brings OCCT's picture near to EEVEE's, by fitting adjustments or by paint."""
