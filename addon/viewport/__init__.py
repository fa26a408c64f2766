"""The live picture: draw handlers, wipe, heat map and background jobs."""
