"""Properties, operators, panels and the command line."""
