"""Writes results so that a failure leaves earlier ones whole, and nobody else's file is lost."""

import os
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..core.errors import PreviewError
from ..core.held_files import keep_open, patiently, remove_folder
from ..core.log import log
from ..core.message import Message
from .paths import resolve


@contextmanager
def staged_folder(
    directory: Path, names: Collection[str], find_ours: Callable[[Path], set[str]]
) -> Iterator[Path]:
    """A folder to fill with `names`. Only on success do they replace what `find_ours` lists."""

    def replaceable() -> set[str]:
        ours = find_ours(directory)
        if clashes := sorted(n for n in {*names} - ours if os.path.lexists(directory / n)):
            raise PreviewError(
                "Cannot write into '{directory}': it holds {names}, which OCCT Preview did not "
                "write or which has been edited since. Choose another folder.",
                directory=directory,
                names=", ".join(map(repr, clashes)),
            )
        return ours

    with _work_folder(directory) as work:
        replaceable()
        fresh = work / "fresh"
        fresh.mkdir()
        with _writing(fresh / name for name in names):
            yield fresh
        # Asked again, since the work may have taken minutes.
        _swap_files(directory, replaceable(), [fresh / name for name in sorted(names)])


@contextmanager
def staged_file(path: str, kind: str, is_of_kind: Callable[[Path], bool]) -> Iterator[Path]:
    """A file to write. Only on success does it replace an earlier one of the same kind."""
    target = Path(os.path.realpath(resolve(path)))

    def check() -> None:
        if target.exists() and not (
            target.is_file() and (target.stat().st_size == 0 or patiently(is_of_kind, target))
        ):
            raise PreviewError(
                "'{target}' exists and is not {kind}, so it was not replaced. Choose another name.",
                target=target,
                kind=kind,
            )

    with _work_folder(target.parent) as work:
        check()
        with _writing([work / target.name]):
            yield work / target.name
        check()
        _move(work / target.name, target, target)


@contextmanager
def _work_folder(directory: Path) -> Iterator[Path]:
    """A hidden folder inside `directory`. It goes on leaving, with any empty parents made here."""
    # `tempfile` will not do: on Windows its folders are private, and files moved out stay so.
    work = directory / f".occt-preview-{uuid.uuid4().hex[:8]}"
    with ExitStack() as cleanup:
        try:
            for folder in reversed(work.parents):
                if not folder.exists():
                    cleanup.callback(_remove_if_empty, folder)
            work.mkdir(parents=True)
            cleanup.callback(_discard, work)
            yield work
        except OSError as error:
            raise PreviewError(_reason(directory, error)) from error


def _reason(directory: Path, error: OSError) -> str:
    """Why `directory` cannot be written. Where one file of it is in the way, that is named."""
    file = Path(error.filename) if isinstance(error, PermissionError) and error.filename else None
    if not (file and file.parent == directory and os.path.isfile(file)):
        return Message(
            "Cannot write into '{directory}': {reason}. Choose another folder.",
            directory=directory,
            reason=error.strerror or str(error),
        )
    if not os.access(file, os.R_OK | os.W_OK):
        return Message(
            "Cannot write '{file}': it is read-only or protected. Change that, and try again.",
            file=file,
        )
    return Message(
        "Cannot write '{file}': another program holds it. Close it there, and try again.", file=file
    )


def _discard(folder: Path) -> None:
    if not remove_folder(folder, waits=True):
        log.warning("'%s' is no longer needed, but is held by another program. Delete it.", folder)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


@contextmanager
def _writing(paths: Iterable[Path]) -> Iterator[None]:
    """Keep these new files open while they are written, then force them onto the disk.

    Network drives and quotas report being full only then.
    """
    with ExitStack() as stack:
        files = [stack.enter_context(keep_open(path)) for path in paths]
        yield
        for file in files:
            os.fsync(file.fileno())


def _move(source: Path, target: Path, users_file: Path) -> None:
    """Rename a file. The error names `users_file`, the one of the two that the user knows."""
    try:
        patiently(lambda _: os.replace(source, target), source)
    except OSError as error:
        error.filename = str(users_file)
        raise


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
            _move(source, target, directory / source.name)
        except OSError as error:
            for origin, moved in reversed(moves[:done]):
                with suppress(OSError):
                    _move(moved, origin, origin)
            _remove_if_empty(backup)
            if not backup.exists():
                raise
            raise PreviewError(
                "{reason} Some earlier files could not be put back, and are in '{backup}'. Move "
                "them up by hand.",
                reason=_reason(directory, error),
                backup=backup,
            ) from error
    _discard(backup)
