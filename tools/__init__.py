"""Development tools. None of this is in the extension."""
