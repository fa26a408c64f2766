"""Takes .blend files through every feature, and prints what came of each step."""

import argparse
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from ..paths import BUILD, PROJECT
from . import FAILURES, STEPS

Outcomes = dict[str, dict[str, Any]]  # by step
_LEGEND = (
    "Export: mean levels from real OCCT. Engine: from the preview. Fix: the change in Cycles' "
    "picture. Match: CIEDE2000 from EEVEE, from the camera and from another side."
)


def _read_outcomes(folder: Path) -> Outcomes:
    lines = (folder / "outcomes").read_text().split("\n")[:-1]
    return {outcome["step"]: outcome for outcome in map(json.loads, lines)}


def _run_until_stuck(path: Path, folder: Path, steps: list[str], limit: float) -> str:
    """Run the steps in a process. Gives what to call it if they did not all end."""
    command: list[Any] = [sys.executable, "-m", "tools.sweep.steps", path, folder, *steps]
    with (folder / "console.txt").open("a") as console, tempfile.TemporaryDirectory() as scratch:
        process = subprocess.Popen(
            command,
            cwd=PROJECT,
            env=os.environ | {"TMPDIR": scratch, "OPENBLAS_NUM_THREADS": "1"},
            stdout=console,
            stderr=console,
            start_new_session=True,  # so that it can be ended with all that it has started
        )
        try:
            while process.poll() is None:
                if time.time() > (folder / "outcomes").stat().st_mtime + limit:
                    return "TIMEOUT"
                time.sleep(0.1)
            return "CRASH"
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def _sweep_file(steps: list[str], limit: float, path: Path, folder: Path) -> Outcomes:
    """After a step that crashes or hangs, a new process takes the remaining ones."""
    folder.mkdir(parents=True)
    (folder / "outcomes").touch()
    while left := [step for step in steps if step not in _read_outcomes(folder)]:
        result = _run_until_stuck(path, folder, left, limit)
        if stuck := next((step for step in steps if step not in _read_outcomes(folder)), None):
            outcome = {"step": stuck, "result": result, "figure": "", "notes": [], "seconds": 0}
            with (folder / "outcomes").open("a") as file:
                print(json.dumps(outcome), file=file)
    print(f"Done: {path}", file=sys.stderr, flush=True)
    return _read_outcomes(folder)


def _cell(outcome: dict[str, Any]) -> str:
    words = [outcome["result"], outcome["figure"]]
    if outcome["seconds"]:
        words.append(f"{outcome['seconds']:.0f} s")
    return ", ".join(filter(None, words))


def _table(results: dict[str, Outcomes], steps: list[str]) -> str:
    rows = [["File", *map(str.title, steps)], ["---"] * (len(steps) + 1)]
    rows += [[name, *(_cell(each[step]) for step in steps)] for name, each in results.items()]
    counts = (Counter(each[step]["result"] for each in results.values()) for step in steps)
    rows.append(["All", *(", ".join(f"{n} {r}" for r, n in c.most_common()) for c in counts)])
    lines = [f"| {' | '.join(row)} |" for row in rows] + ["", _LEGEND, ""]
    for name, outcomes in results.items():
        for step in steps:
            lines += [f"- {name}, {step}: {note}" for note in outcomes[step]["notes"]]
    return "\n".join(lines)


def main() -> int:
    parser = argparse.ArgumentParser(prog="make sweep", description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help=".blend files, or folders of them")
    parser.add_argument("--steps", nargs="+", choices=STEPS, default=list(STEPS))
    parser.add_argument("--limit", type=float, default=600, help="seconds for each step")
    parser.add_argument("--jobs", type=int, default=2, help="files at a time")
    arguments = parser.parse_args()
    paths = [
        path.resolve()
        for given in arguments.files
        for path in (sorted(given.rglob("*.blend")) if given.is_dir() else [given])
    ]
    if not paths or not all(path.is_file() for path in paths):
        parser.error("FILES must name .blend files that exist, or folders that hold some")
    output = BUILD / "sweep"
    shutil.rmtree(output, ignore_errors=True)
    folders = [output / f"{index}-{path.stem}" for index, path in enumerate(paths)]
    with ThreadPoolExecutor(arguments.jobs) as pool:
        found = pool.map(partial(_sweep_file, arguments.steps, arguments.limit), paths, folders)
        results = dict(zip((folder.name for folder in folders), found, strict=True))
    table = _table(results, arguments.steps)
    (output / "table.md").write_text(table + "\n", "utf-8")
    print(f"{table}\n\nThis table, and each file's pictures and console: {output}")
    return any(o["result"] in FAILURES for each in results.values() for o in each.values())


if __name__ == "__main__":
    sys.exit(main())
