"""Khronos's glTF validator, kept running so that checking a file takes milliseconds."""

import json
import subprocess
from contextlib import ExitStack
from pathlib import Path

from .paths import CACHE

_SERVER = """
const validator = require("gltf-validator");
require("readline").createInterface({input: process.stdin}).on("line", line =>
  validator.validateBytes(new Uint8Array(require("fs").readFileSync(JSON.parse(line)))).then(
    report => report.issues.messages.filter(issue => issue.severity === 0),
    failure => [{code: "UNREADABLE", message: String(failure)}],
  ).then(errors => console.log(JSON.stringify(errors))));
"""


class GltfValidator(ExitStack):
    def __init__(self) -> None:
        super().__init__()
        pipe = subprocess.PIPE
        self._node = self.enter_context(
            subprocess.Popen(
                ["node", "-e", _SERVER], cwd=CACHE / "web", stdin=pipe, stdout=pipe, text=True
            )
        )

    def errors(self, glb: Path) -> list[str]:
        print(json.dumps(str(glb.absolute())), file=self._node.stdin, flush=True)
        found = json.loads(self._node.stdout.readline())
        return [f"{each['code']} at {each.get('pointer')}: {each['message']}" for each in found]
