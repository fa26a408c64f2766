"""Runs the steps of one file with one release, in processes of their own."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ..paths import PROJECT
from . import Outcomes


class Run(NamedTuple):
    release: Path  # its zip
    file: Path
    is_linked: bool  # the file serves as the library of a new one
    folder: Path  # for the pictures and outcomes
    plain_render: Path  # of the file; made by the first run that needs it


def _read_outcomes(folder: Path) -> Outcomes:
    lines = (folder / "outcomes").read_text().split("\n")[:-1]
    return {outcome["step"]: outcome for outcome in map(json.loads, lines)}


def _run_until_stuck(run: Run, steps: list[str], limit: float) -> str:
    """Run the steps in a process. Gives what to call it if they did not all end."""
    storage = "linked" if run.is_linked else "whole"
    arguments = map(str, (run.file, storage, run.folder, run.plain_render, *steps))
    (run.folder / "outcomes").touch()  # the time limit counts from its date
    with (
        (run.folder / "console.txt").open("a") as console,
        tempfile.TemporaryDirectory() as scratch,
    ):
        variables = {"TMPDIR": scratch, "OCCT_PREVIEW_ZIP": str(run.release)}
        process = subprocess.Popen(
            [sys.executable, "-m", "tools.sweep.steps", *arguments],
            cwd=PROJECT,
            env=os.environ | variables | {"OPENBLAS_NUM_THREADS": "1"},
            stdout=console,
            stderr=console,
            process_group=0,  # so that it can be ended with all that it has started
        )
        try:
            while process.poll() is None:
                if time.time() > (run.folder / "outcomes").stat().st_mtime + limit:
                    return "TIMEOUT"
                time.sleep(0.1)
            return "CRASH"
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def sweep_file(limit: float, run: Run, steps: list[str]) -> Outcomes:
    """Take the steps that the folder has no outcome of. After a crash, a new process goes on."""
    for folder in (run.folder, run.plain_render.parent):
        folder.mkdir(parents=True, exist_ok=True)
    (run.folder / "outcomes").touch()
    while left := [step for step in steps if step not in _read_outcomes(run.folder)]:
        result = _run_until_stuck(run, left, limit)
        if stuck := next((step for step in steps if step not in _read_outcomes(run.folder)), None):
            outcome = {"step": stuck, "result": result, "figure": "", "notes": [], "seconds": 0}
            with (run.folder / "outcomes").open("a") as file:
                print(json.dumps(outcome), file=file)
    print(f"Done: {run.folder.name}, with {run.release.name}", file=sys.stderr, flush=True)
    return _read_outcomes(run.folder)
