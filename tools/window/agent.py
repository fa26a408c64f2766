"""Runs inside a windowed Blender, and executes the code that driver.py leaves for it."""

import json
import os
import sys
import traceback
from pathlib import Path
from typing import Any

import bpy

_FOLDER = Path(__file__).parents[2]
sys.path.append(str(_FOLDER))
(_FOLDER / "pid").write_text(str(os.getpid()))


def viewport(index: int = 0, window_index: int = 0) -> dict[str, Any]:
    window = bpy.context.window_manager.windows[window_index]
    area = [area for area in window.screen.areas if area.type == "VIEW_3D"][index]
    region = [region for region in area.regions if region.type == "WINDOW"][-1]
    return {"window": window, "area": area, "region": region}


def _place() -> dict[str, Any]:
    try:
        return viewport()
    except IndexError:  # a file browser fills the window
        return {"window": bpy.context.window_manager.windows[0]}


_names: dict[str, Any] = {"bpy": bpy, "viewport": viewport}


def _serve() -> float:
    request = _FOLDER / "request.py"
    if request.exists():
        code = request.read_text("utf-8")
        request.unlink()
        try:
            with bpy.context.temp_override(**_place()):
                exec(code, _names)
            reply = json.dumps({"value": _names.pop("result", None)})
        except Exception:
            reply = json.dumps({"error": traceback.format_exc()})
        (_FOLDER / "reply.part").write_text(reply)
        (_FOLDER / "reply.part").rename(_FOLDER / "reply.json")
    return 0.02


bpy.app.timers.register(_serve, persistent=True)
