"""Lists what OCCT will lose of a scene."""
