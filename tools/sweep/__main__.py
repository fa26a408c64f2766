"""Takes .blend files through every feature, and prints what came of each step."""

import argparse
import hashlib
import shutil
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import repeat
from pathlib import Path
from typing import Any

from ..paths import BUILD, ZIP
from . import FAILURES, STEPS, Outcomes
from .regressions import doubtful_steps, regressions
from .running import Run, sweep_file

_OUTPUT = BUILD / "sweep"
# Earlier releases and plain renders do not change, so they are kept from one sweep to the next.
_KEPT = BUILD / "sweep-kept" / Path(sys.prefix).name
_LEGEND = (
    "Export: mean levels from real OCCT. Report: also the levels from its EEVEE picture to a plain "
    "render. Engine: from the preview. Fix: the change in Cycles' picture. Match: CIEDE2000 from "
    "EEVEE, from the camera and from another side."
)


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


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:12]


def _runs(paths: list[Path], also_linked: bool) -> dict[str, Run]:
    """Those of this release, by the name of their row."""
    runs = {}
    for index, path in enumerate(paths):
        for is_linked in (False, True) if also_linked else (False,):
            name = f"{index}-{path.stem}{'-linked' * is_linked}"
            plain_render = _KEPT / f"{_checksum(path)}{'-linked' * is_linked}.png"
            runs[name] = Run(ZIP, path, is_linked, _OUTPUT / name, plain_render)
    return runs


def _with_release(run: Run, release: Path) -> Run:
    folder = _KEPT / _checksum(release) / f"{run.file.stem}-{run.plain_render.stem}"
    return run._replace(release=release.resolve(), folder=folder)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="make sweep", description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, help=".blend files, or folders of them")
    parser.add_argument("--steps", nargs="+", choices=STEPS, default=list(STEPS))
    parser.add_argument("--limit", type=float, default=600, help="seconds for each step")
    parser.add_argument("--jobs", type=int, default=2, help="files at a time")
    parser.add_argument(
        "--against", nargs="+", type=Path, default=[], metavar="ZIP", help="earlier releases"
    )
    arguments = parser.parse_args()
    arguments.files = [
        path.resolve()
        for given in arguments.files
        for path in (sorted(given.rglob("*.blend")) if given.is_dir() else [given])
    ]
    if not arguments.files or not all(path.is_file() for path in arguments.files):
        parser.error("FILES must name .blend files that exist, or folders that hold some")
    if not all(path.is_file() for path in arguments.against):
        parser.error("AGAINST must name the zips of earlier releases")
    return arguments


def main() -> int:
    arguments = _arguments()
    shutil.rmtree(_OUTPUT, ignore_errors=True)
    runs, worse = _runs(arguments.files, bool(arguments.against)), list[str]()
    with ThreadPoolExecutor(arguments.jobs) as pool:
        sweep = partial(pool.map, partial(sweep_file, arguments.limit))
        results = dict(zip(runs, sweep(runs.values(), repeat(arguments.steps)), strict=True))
        doubtful = [doubtful_steps(outcomes) for outcomes in results.values()]
        earlier = {
            release: sweep([_with_release(run, release) for run in runs.values()], doubtful)
            for release in arguments.against
        }
    table = _table(results, arguments.steps)
    for release, outcomes in earlier.items():
        found = [
            f"- {name}, {line}"
            for (name, now), before in zip(results.items(), outcomes, strict=True)
            for line in regressions(before, now)
        ]
        table += "\n".join([f"\n\nWorse than {release.name}: {len(found) or 'nothing'}", *found])
        worse += found
    (_OUTPUT / "table.md").write_text(table + "\n", "utf-8")
    print(f"{table}\n\nThis table, and each file's pictures and console: {_OUTPUT}")
    has_failed = any(o["result"] in FAILURES for each in results.values() for o in each.values())
    return has_failed or bool(worse)


if __name__ == "__main__":
    sys.exit(main())
