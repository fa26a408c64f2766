"""Writes results so that a failure leaves earlier ones whole."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import bpy

from ..core.errors import PreviewError


def resolve(path: str) -> Path:
    if not path:
        raise PreviewError("No folder was given. Choose one to write into.")
    if path.startswith("//") and not bpy.data.filepath:
        raise PreviewError(
            f"'{path}' is relative to the .blend file. Save it, or give a full path."
        )
    return Path(bpy.path.abspath(path)).expanduser().absolute()


@contextmanager
def staged(directory: Path, outdates: Sequence[str] = ()) -> Iterator[Path]:
    """A folder to fill. Only on success do its files replace those in `directory`."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".occt-preview-", dir=directory) as work:
            fresh, earlier = Path(work, "fresh"), Path(work, "earlier")
            fresh.mkdir()
            earlier.mkdir()
            yield fresh
            _swap(fresh, directory, earlier, outdates)
    except OSError as error:
        reason = error.strerror or str(error)
        raise PreviewError(
            f"Cannot write into '{directory}': {reason}. Choose another folder."
        ) from error


def _swap(fresh: Path, directory: Path, earlier: Path, outdates: Sequence[str]) -> None:
    names = sorted(os.listdir(fresh))
    replaced = {*names, *(path.name for pattern in outdates for path in directory.glob(pattern))}
    moves = [
        (directory / name, earlier / name) for name in replaced if (directory / name).is_file()
    ]
    moves += [(fresh / name, directory / name) for name in names]
    for done, (source, target) in enumerate(moves):
        try:
            os.replace(source, target)
        except OSError:
            for origin, moved in reversed(moves[:done]):
                os.replace(moved, origin)
            raise


@contextmanager
def staged_file(path: str) -> Iterator[Path]:
    target = resolve(path)
    with staged(target.parent) as folder:
        yield folder / target.name
