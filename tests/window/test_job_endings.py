"""Every kind of job ends in the middle of the artist's work, which must not notice."""

import os
import random

import pytest
from activities import ACTIVITIES, SET_UP
from window_scene import RUNNER, middle

# Each kind runs once. The results of the first three change Blender's data, so they come again
# during every later activity.
KINDS = "fix", "match_eevee", "render", "export", "compare", "inspect_bake", "check_gpu", "bake"
REPEATED = KINDS[:3]
SEEDS = range(int(os.environ.get("OCCT_PREVIEW_SEEDS", 1)))

_HOLDING = f"""
results, released = {{}}, set()

def held(kind, steps):
    "The job's own steps, but their end waits until the test releases it."
    if kind not in results:
        results[kind] = yield from steps
    while kind not in released:
        yield addon("core.steps").Progress(1, is_waiting=True)
    return results[kind]

def add_held(job, add={RUNNER}.add):
    job.steps = held(job.kind.removeprefix("occt_preview."), job.steps)
    add(job)

{RUNNER}.add = add_held

def repeat(kind):
    place = bpy.context.scene.session_uid, bpy.context.view_layer.name
    {RUNNER}.add(addon("jobs.job").Job(f"occt_preview.{{kind}}", kind, None, *place))

def our_edits():
    scene = bpy.data.scenes["Scene"]
    return ["Ball (OCCT)" in scene.objects, scene.occt_preview.use_match]

editor = next(a for a in bpy.context.screen.areas if a.type == "PROPERTIES")
editor.ui_type = "IMAGE_EDITOR"  # or else a picture would open a window over the pointer
"""


def begin_history(window):
    window.run("""
        bpy.ops.object.mode_set(mode="OBJECT")  # undoing past paint leaves Blender 4.3 in its mode
        for has_begun in (False, True):
            bpy.data.scenes["Scene"]["has_begun"] = has_begun
            bpy.ops.ed.undo_push()
    """)
    window.move(*middle(window))


def undo_history(window):
    """Undo back to the beginning. Gives the artist's data and our edits at each step."""
    states = []
    while window.value("bool(bpy.data.scenes['Scene']['has_begun'])"):
        states.append(window.value("artists_data(), our_edits()"))
        window.run("bpy.ops.ed.undo()")
    return states[::-1]


def start(window, kind):
    folder = f"directory='{window.inside}/ending-{kind}'"
    arguments = {"compare": folder, "export": folder, "bake": "force=True", "fix": "size=32"}
    window.run(f"bpy.ops.occt_preview.{kind}('INVOKE_DEFAULT', True, {arguments.get(kind, '')})")
    if kind == "fix":
        window.turn()
        window.xdotool("key", "Return")


def end(window, kind):
    window.run(f"released.add('{kind}')")
    window.until(f"not (job := {RUNNER}.find('occt_preview.{kind}')) or job.delay")


@pytest.mark.each_window
@pytest.mark.many_redraws
@pytest.mark.parametrize("seed", SEEDS)
def test_the_artists_data_and_undo_history_are_as_without_the_jobs(window, seed):
    rng = random.Random(seed)
    window.run(SET_UP + _HOLDING)
    for turn, activity in enumerate(rng.sample(ACTIVITIES, len(ACTIVITIES))):
        begin_history(window)
        moments = len(list(activity(window)))
        alone = [data for data, _ in undo_history(window)]
        assert activity.__name__ == "render" or alone[-1] != alone[0], activity.__name__

        begin_history(window)
        new, repeated = KINDS[turn : turn + 1], REPEATED[:turn]
        window.run("released.clear()")
        for kind in new:
            start(window, kind)
        for kind in repeated:
            window.run(f"repeat('{kind}')")
        ends = {kind: rng.randrange(moments) for kind in (*repeated, *new)}
        for moment, _ in enumerate(activity(window)):
            for kind in (kind for kind in ends if ends[kind] == moment):
                end(window, kind)
        window.until_idle()
        where = f"{activity.__name__} with {ends}"
        assert not window.value(f"[o.summary for o in {RUNNER}.outcomes.values() if o.has_failed]")

        # Each edit of ours is one step of its own, in which nothing of the artist's changes.
        history = undo_history(window)
        assert history[-1][1] == ["fix" in ends, "match_eevee" in ends], where
        theirs = [history[0][0]]
        for (before, ours_before), (data, ours) in zip(history, history[1:], strict=False):
            if ours == ours_before:
                theirs.append(data)
            else:
                assert data == before and sum(ours) == sum(ours_before) + 1, where
        assert theirs == alone, where
    window.run("editor.ui_type = 'PROPERTIES'")
