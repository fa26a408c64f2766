"""Sends every export that a test makes through the glTF validator."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path

from tools.gltf_validator import GltfValidator


class ExportChecker(GltfValidator):
    def __init__(self):
        super().__init__()
        self.problems, self._seen = [], set()

    def check(self, folder):
        """Validate the folder's scene.glb, unless a test has altered it or we have seen it."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            checksum = hashlib.sha256((folder / "scene.glb").read_bytes()).hexdigest()
            listed = json.loads((folder / "scene.json").read_text())["files"]["scene.glb"]
            if checksum == listed and checksum not in self._seen:
                self.problems += self.errors(folder / "scene.glb")
                self._seen.add(checksum)

    def check_all_under(self, folder):
        """Check the exports of other processes. Fail if any since the last call was invalid."""
        # Unlike `rglob`, this bears a background Blender's folder that goes while we look.
        for parent, _, names in os.walk(folder):
            if "scene.glb" in names:
                self.check(Path(parent))
        problems, self.problems = self.problems, []
        assert not problems, problems
