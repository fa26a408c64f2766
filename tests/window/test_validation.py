"""Blender 5.2 on Vulkan, under Khronos's validation layer, whichever window the others use."""

import re
import shutil
import subprocess
from pathlib import Path

from tools.window.driver import Window


def test_no_picture_misuses_vulkan():
    with Window("vulkan", version="5.2", opens=False) as window:
        shutil.copy(Path(__file__).with_name("every_picture.py"), window.folder)
        script = window.inside / "every_picture.py"
        command = window.command(
            *("-b", "--gpu-backend", "vulkan", "--python", script, "--", window.inside),
            VK_INSTANCE_LAYERS="VK_LAYER_KHRONOS_validation",
            VK_LOADER_DEBUG="layer",
        )
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    output = done.stdout
    assert re.search(r"Insert instance layer .VK_LAYER_KHRONOS_validation", output), output[:3000]
    assert done.returncode == 0 and "Ours until here" in output, output[-3000:]
    assert "Back end: VULKAN" in output and "Result: PASS" in output
    ours = output.partition("Ours from here on")[2].partition("Ours until here")[0]
    assert re.findall(r".*(?:VUID|Validation Error).*", ours) == []
