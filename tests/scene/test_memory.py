import gc

import numpy as np
import pytest
import scenes
from processes import run_blender

from tools import building as b

UNDER_A_CAP = """
import resource, scenes
from pathlib import Path
from tools import wheel
bpy.ops.occt_preview.render()
large = bpy.data.images.new("Large", 4096, 4096)
large.size[:]
bpy.context.object.data.materials[0] = scenes.textured(image=large)
used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
limits = resource.getrlimit(resource.RLIMIT_AS)
for spare in (100, 200, 300):
    resource.setrlimit(resource.RLIMIT_AS, (used + spare * 2**20, limits[1]))
    try:
        bpy.ops.occt_preview.render()
    except RuntimeError as error:
        print("refused:", error)
print("exit code", wheel.addon("ui.command_line").run(["audit"]))
resource.setrlimit(resource.RLIMIT_AS, limits)
bpy.ops.occt_preview.render()
"""


@pytest.mark.linux
def test_running_out_of_memory_is_said_and_survived(tmp_path):
    scenes.small_stage()
    output = run_blender(tmp_path, UNDER_A_CAP)
    assert output.count("refused: Error: Blender ran out of memory at image 'Large'") == 3
    assert "exit code 2" in output


def test_no_copy_of_a_texture_stays_beside_the_gpus(preview):
    image = b.image("Odd size", scenes.pattern(size=(123, 77)))
    scenes.stage(scenes.textured(image=image))
    preview()
    gc.collect()
    held = (referent for holder in gc.get_objects() for referent in gc.get_referents(holder))
    assert not [a for a in held if isinstance(a, np.ndarray) and a.shape[:2] == (77, 123)]
