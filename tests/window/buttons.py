"""Finds buttons as a user does: by moving the pointer until Blender says that it is on one."""

import subprocess

SIDEBAR = "next(r for r in bpy.context.area.regions if r.type == 'UI')"
_UNDER_POINTER = """
under = {region}
owner = next(a for a in bpy.context.window.screen.areas if under in a.regions[:])
with bpy.context.temp_override(area=owner, region=under):
    result = ""
    if bpy.ops.ui.copy_python_command_button.poll():
        bpy.ops.ui.copy_python_command_button()
        result = bpy.context.window_manager.clipboard
    elif bpy.context.property:
        result = bpy.context.property[1]
"""
_seen = {}  # where each was last time, which is tried first


def open_sidebar(window):
    window.run("bpy.context.space_data.show_region_ui = True")
    window.until(f"{SIDEBAR}.width > 100")
    window.settled()
    window.run(f"{SIDEBAR}.active_panel_category = 'OCCT'\nbpy.context.area.tag_redraw()")
    window.settled()


def _under(window, region, x, y):
    moves = f"xdotool mousemove {x + 1} {y} mousemove {x} {y}".split()
    subprocess.run(moves, env={"DISPLAY": window.display}, check=True)
    window.run("")
    name = window.run(_UNDER_POINTER.format(region=region))
    _seen.setdefault((region, name), (x, y))
    return name


def find(window, name, region=SIDEBAR, may_scroll=True):
    """The screen position of the operator or property whose name contains `name`."""
    left, top, right, bottom = window.box(region)
    unit = round(window.value("bpy.context.preferences.system.ui_scale"))
    if "HEADER" in region:
        places = [(x, (top + bottom) // 2) for x in range(right - 14 * unit, left, -16 * unit)]
    else:
        columns = right - 80 * unit, right - 45 * unit, left + 70 * unit, left + 122 * unit
        places = [(x, y) for x in columns for y in range(top + 13 * unit, bottom - 8, 17 * unit)]
    known = [place for (where, seen), place in _seen.items() if where == region and name in seen]
    for keys in ("Prior", "Next", "Next") if may_scroll else ("",):
        if region == SIDEBAR and keys:
            window.move(left + 12, top + 12)
            window.xdotool("key", *[keys] * (3 if keys == "Prior" else 1))
            window.settled()
        for place in known + places:
            # Asked twice, since a busy Blender may still answer for the place before.
            if name in _under(window, region, *place):
                window.move(*place)
                if name in _under(window, region, *place):
                    return place
    raise AssertionError(f"no button for {name}")


def press(window, name, region=SIDEBAR, may_scroll=True):
    window.click(*find(window, name, region, may_scroll))
