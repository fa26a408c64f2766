"""The live picture: draw handlers, wipe, heat map and the work between redraws."""
