"""What the artist sees of a job, and what becomes of a result that has to wait."""

import os
import signal

import numpy as np
import pytest
from buttons import find, open_sidebar, press
from window_scene import RUNNER, middle
from workers import worker_of

JOB = f"{RUNNER}.main_job()"
IS_FIXED = "'Ball (OCCT)' in bpy.data.scenes['Scene'].objects"
_PATTERNED = """
brass = bpy.data.materials["Brass"]
b.feed(b.bsdf(brass), {"Base Color": b.node(brass.node_tree, "TexChecker")})
bpy.ops.ed.undo_push()
"""
_KEY_DISPLAY = """
class KeyDisplay(bpy.types.Operator):
    bl_idname, bl_label = "wm.key_display", "Key Display"

    def modal(self, context, event):
        return {"CANCELLED" if "stop" in context.scene else "PASS_THROUGH"}

    def invoke(self, context, event):
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

bpy.utils.register_class(KeyDisplay)
bpy.ops.wm.key_display("INVOKE_DEFAULT")
"""


def start_fix(window):
    window.run("bpy.ops.occt_preview.fix('INVOKE_DEFAULT', True, size=32)")
    window.turn()
    window.xdotool("key", "Return")


def delay_of_the_result(window):
    window.until(f"not {JOB} or {JOB}.delay")
    assert not window.value(IS_FIXED)
    return window.value(f"{JOB}.delay")


def status_bar(window):
    width, height = window.size
    return window.settled((width // 2, height - 22, width, height))


def test_beside_a_permanent_modal_operator_the_artist_applies_or_discards(window):
    window.run(_PATTERNED + _KEY_DISPLAY)
    open_sidebar(window)
    for button, is_fixed in (("discard_result", False), ("apply_fix", True)):
        window.move(*middle(window))
        start_fix(window)
        assert delay_of_the_result(window) == "Key Display is running"
        press(window, f"occt_preview.{button}")
        assert window.value(f"{JOB} is None") and window.value(IS_FIXED) == is_fixed
    window.move(*middle(window))
    window.xdotool("key", "ctrl+z")
    assert not window.value(IS_FIXED)
    window.run("bpy.context.scene['stop'] = True")
    window.move(300, 300)


def test_in_edit_mode_apply_leaves_it_and_one_undo_brings_it_back(window):
    window.run(_PATTERNED)
    open_sidebar(window)
    window.move(*middle(window))
    window.xdotool("key", "Tab")
    start_fix(window)
    assert delay_of_the_result(window) == "It needs Object Mode"
    press(window, "occt_preview.apply_fix")
    assert window.value(f"{IS_FIXED}, bpy.context.mode") == [True, "OBJECT"]
    window.move(*middle(window))
    window.xdotool("key", "ctrl+z")
    assert window.value(f"{IS_FIXED}, bpy.context.mode") == [False, "EDIT_MESH"]


def test_a_result_costs_neither_a_redo_nor_a_dragged_value(window):
    window.run(_PATTERNED + "cube.location.z = 1\nbpy.ops.ed.undo_push()")
    open_sidebar(window)
    slider = find(window, "default_value")
    window.move(*middle(window))
    window.xdotool("key", "ctrl+z")
    start_fix(window)
    assert "redo" in delay_of_the_result(window)
    window.move(*slider)
    window.xdotool("key", "ctrl+shift+z")
    window.move(*slider)
    window.xdotool("mousedown", 1)
    for offset in (10, 30):
        window.xdotool("mousemove", slider[0] + offset, slider[1])
    assert "value" in delay_of_the_result(window)
    window.xdotool("mouseup", 1)
    window.move(*middle(window))
    window.until_idle()
    assert window.value(f"{IS_FIXED} and bpy.data.objects['Cube'].location.z == 1")


@pytest.mark.each_window
def test_the_status_bar_follows_a_job_and_its_crash_is_in_the_bug_report(window):
    idle = status_bar(window)
    window.run(f"""
        scene.eevee.taa_samples = 100000
        bpy.ops.occt_preview.compare("INVOKE_DEFAULT", directory="{window.inside}/crashed")
    """)
    window.turn()
    starting = window.screen()[-22:, window.size[0] // 2 :]
    window.until(f"{JOB}.progress.stage.startswith('Rendering picture')")
    worker = worker_of(window.value("__import__('os').getpid()"))
    os.kill(worker, signal.SIGSTOP)
    rendering = status_bar(window)
    assert not np.array_equal(starting, idle) and not np.array_equal(rendering, starting)

    # Another button waits, says why, and opens no file browser. A script need not wait.
    tooltip = "addon('ui.hand_over_operators').Export.description(bpy.context, None)"
    assert "Write Report is running" in window.value(tooltip)
    assert window.value("list(bpy.ops.occt_preview.export('INVOKE_DEFAULT'))") == ["CANCELLED"]
    assert window.value("list(bpy.ops.occt_preview.render())") == ["FINISHED"]

    for each in (signal.SIGSEGV, signal.SIGCONT):
        os.kill(worker, each)
    window.until_idle()
    assert not np.array_equal(status_bar(window), idle)
    closed = window.settled()
    window.click(window.size[0] - 100, window.size[1] - 12)
    assert (np.abs(window.settled() - closed).max(axis=2) > 10).sum() > 10_000  # its details
    window.xdotool("key", "Escape")
    open_sidebar(window)
    press(window, "occt_preview.copy_bug_report")
    text = window.value("bpy.context.window_manager.clipboard")
    expected = "Back end: ", "Write Report: Rendering picture 1", "crashed or", "# backtrace"
    assert [words for words in expected if words not in text] == []
