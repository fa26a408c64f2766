"""Writes results so that a failure leaves earlier ones whole, and nobody else's file is lost."""

import os
import shutil
import time
import uuid
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import bpy

from ..core.errors import PreviewError

_RETRY_PAUSES = 0.05, 0.1, 0.25  # seconds


def resolve(path: str) -> Path:
    if not path:
        raise PreviewError("No folder was given. Choose one to write into.")
    if path.startswith("//") and not bpy.data.filepath:
        raise PreviewError(
            f"'{path}' is relative to the .blend file. Save it, or give a full path."
        )
    return Path(bpy.path.abspath(path)).expanduser().absolute()


@contextmanager
def staged_folder(
    directory: Path, names: Collection[str], find_ours: Callable[[Path], set[str]]
) -> Iterator[Path]:
    """A folder to fill with `names`. Only on success do they replace what `find_ours` lists."""

    def replaceable() -> set[str]:
        ours = find_ours(directory)
        if clashes := sorted(n for n in {*names} - ours if os.path.lexists(directory / n)):
            raise PreviewError(
                f"Cannot write into '{directory}': it holds {', '.join(map(repr, clashes))}, "
                "which OCCT Preview did not write or which has been edited since. "
                "Choose another folder."
            )
        return ours

    with _work_folder(directory) as work:
        replaceable()
        fresh = work / "fresh"
        fresh.mkdir()
        yield fresh
        for name in names:
            _flush(fresh / name)
        # Asked again, since the work may have taken minutes.
        _swap_files(directory, replaceable(), [fresh / name for name in sorted(names)])


@contextmanager
def staged_file(path: str, kind: str, is_of_kind: Callable[[Path], bool]) -> Iterator[Path]:
    """A file to write. Only on success does it replace an earlier one of the same kind."""
    target = Path(os.path.realpath(resolve(path)))

    def check() -> None:
        if target.exists() and not (
            target.is_file() and (target.stat().st_size == 0 or is_of_kind(target))
        ):
            raise PreviewError(
                f"'{target}' exists and is not {kind}, so it was not replaced. Choose another name."
            )

    with _work_folder(target.parent) as work:
        check()
        yield work / target.name
        _flush(work / target.name)
        check()
        _move(work / target.name, target)


@contextmanager
def _work_folder(directory: Path) -> Iterator[Path]:
    """A hidden folder inside `directory`. It goes on leaving, with any empty parents made here."""
    # `tempfile` will not do: on Windows its folders are private, and files moved out stay so.
    work = directory / f".occt-preview-{uuid.uuid4().hex[:8]}"
    try:
        with ExitStack() as cleanup:
            for folder in reversed(work.parents):
                if not folder.exists():
                    cleanup.callback(_remove_if_empty, folder)
            work.mkdir(parents=True)
            cleanup.callback(shutil.rmtree, work, ignore_errors=True)
            yield work
    except OSError as error:
        raise PreviewError(
            f"Cannot write into '{directory}': {error.strerror or error}. Choose another folder."
        ) from error


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _flush(path: Path) -> None:
    """Force a file onto the disk. Network drives and quotas report being full only then."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def _move(source: Path, target: Path) -> None:
    """Rename a file, with a few tries: on Windows a virus scanner holds each new one briefly."""
    for pause in _RETRY_PAUSES:
        with suppress(PermissionError):
            os.replace(source, target)
            return
        time.sleep(pause)
    os.replace(source, target)


def _swap_files(directory: Path, earlier: Collection[str], fresh: list[Path]) -> None:
    """Move the earlier files aside and the fresh ones in. On a failure, put everything back.

    The earlier files wait outside the work folder, so that they outlast it if they cannot return.
    """
    backup = directory / f"occt-preview-backup-{uuid.uuid4().hex[:8]}"
    moves = [(directory / name, backup / name) for name in earlier]
    moves += [(path, directory / path.name) for path in fresh]
    backup.mkdir()
    for done, (source, target) in enumerate(moves):
        try:
            _move(source, target)
        except OSError as error:
            for origin, moved in reversed(moves[:done]):
                with suppress(OSError):
                    _move(moved, origin)
            _remove_if_empty(backup)
            if not backup.exists():
                raise
            raise PreviewError(
                f"Cannot write into '{directory}': {error.strerror or error}. Some earlier files "
                f"could not be put back, and are in '{backup}'. Move them up by hand."
            ) from error
    shutil.rmtree(backup, ignore_errors=True)
