"""Times the work that goes to the background Blender, as an artist meets it in a real window."""

import time
from contextlib import suppress
from pathlib import Path

from ..window.driver import Window

_SET_UP = """
import time
from tools.demo import scene as demo
bpy.data.batch_remove(bpy.data.objects)
demo.build()
beats = []
def beat():
    beats.append(time.perf_counter())
    return 0.005
bpy.app.timers.register(beat)
"""
_NODE_WORLD = """
world = b.world()
b.feed(b.find_node(world, "BACKGROUND"), {"Color": b.node(world.node_tree, "TexNoise")})
"""
_PATTERN = """
wood = b.sphere(b.material("Wood")).active_material
noise = b.node(wood.node_tree, "TexNoise")
b.feed(b.bsdf(wood), {"Base Color": noise.outputs["Color"], "Roughness": noise})
"""
_IS_BUSY = "addon('jobs.runner').runner().jobs"
# For each work: what it needs in the demo's scene, and the call that starts it.
WORKS = {
    "A node world's bake": (_NODE_WORLD, "bake('INVOKE_DEFAULT', force=True)"),
    "Fix": (_PATTERN, "fix('INVOKE_DEFAULT')"),
    "Match EEVEE": ("", "match_eevee('INVOKE_DEFAULT')"),
    "The report": ("", "compare('INVOKE_DEFAULT', directory=bpy.app.tempdir + 'report')"),
}


def time_work(name: str) -> dict[str, float]:
    """In a fresh Blender, so the time includes the start of the worker."""
    preparation, call = WORKS[name]
    with Window(size=(1280, 720)) as window:
        window.run(_SET_UP + preparation + "bpy.ops.occt_preview.audit()")
        window.settled()
        window.move(400, 300)
        window.run(f"beats.clear()\nbpy.ops.occt_preview.{call}")
        if name == "Fix":  # it asks for the size first
            window.turn()
            window.run("beats.clear()")
            window.xdotool("key", "Return")
        pid, peak = window.value("__import__('os').getpid()"), 0.0
        while window.value(f"bool({_IS_BUSY})"):
            peak = max(peak, peak_mb_of_children(pid))
            time.sleep(0.05)
        pauses = sorted(window.value("np.diff(beats).tolist()"))
        figures = {"seconds": sum(pauses), "pause": pauses[-1]}
        return figures | {"long pauses": sum(each > 0.1 for each in pauses), "worker_mb": peak}


def peak_mb_of_children(parent: int) -> float:
    total = 0.0
    for status in Path("/proc").glob("[0-9]*/status"):
        with suppress(OSError, KeyError):
            fields = dict(line.split(":", 1) for line in status.read_text().splitlines())
            if int(fields["PPid"]) == parent:
                total += int(fields["VmHWM"].split()[0]) / 1024
    return total
