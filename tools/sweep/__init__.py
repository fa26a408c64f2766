"""Takes real .blend files through every feature: `make sweep FILES=folder`."""

from typing import Any

STEPS = "preview", "audit", "export", "report", "engine", "fix", "match"
# What a step may come to. Only these count against the add-on:
FAILURES = "TRACEBACK", "CRASH", "TIMEOUT", "WRONG"
Outcomes = dict[str, dict[str, Any]]  # of one file, by step
