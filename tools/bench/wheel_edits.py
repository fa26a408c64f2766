"""Times one scene's edits in whichever wheel runs this, without a window."""

import json
import sys
from typing import Any

from .. import wheel

wheel.install()

import bpy  # noqa: E402

from . import edits, timing  # noqa: E402

if __name__ == "__main__":
    operators: Any = bpy.ops
    operators.wm.read_homefile(use_empty=True)
    # Windows counts processor time in steps of 10 ms or more, so all wheels go by the wall clock.
    figures = edits.time_case(
        edits.build(sys.argv[1]), operators.occt_preview.render, timing.seconds
    )
    print(f"\nfigures:{json.dumps(figures)}", flush=True)
