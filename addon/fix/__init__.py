"""Fix for OCCT: bakes what OCCT cannot read into plain textures, on copies."""
