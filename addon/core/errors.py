"""The add-on's errors, and the words in which the artist hears of any error."""

from .log import log
from .message import Message


class PreviewError(Exception):
    """A failure whose `Message` tells the artist what is wrong and how to cure it."""

    def __init__(self, template: str, /, **values: object) -> None:
        super().__init__(Message(template, **values))


class UnexplainedError(PreviewError):
    """A failure in the background Blender whose reason is only in what that has printed."""

    def __str__(self) -> str:
        where = Message("Its output is in the system console, and in Copy Bug Report.")
        return f"{self.args[0]} {where}"


class Cancelled(Exception):
    """The artist has stopped the work."""


def how_to_free_memory() -> Message:
    return Message("Close other programs, hide some objects, or use smaller images.")


def is_expected(error: Exception) -> bool:
    """False for a fault of ours, which deserves a traceback."""
    return isinstance(error, PreviewError | MemoryError | ReferenceError)


def explain(error: Exception, already_shown: str = "") -> str:
    """The message for the panel. A fault of ours is also logged, once."""
    if isinstance(error, PreviewError):
        return str(error)
    if isinstance(error, MemoryError):
        return Message("Blender ran out of memory. {cure}", cure=how_to_free_memory())
    if isinstance(error, ReferenceError):
        return Message("Something that this needs was deleted meanwhile. Run it again.")
    message = Message(
        "The preview failed ({kind}: {error}). See the system console.",
        kind=type(error).__name__,
        error=str(error),
    )
    if message != already_shown:
        log.error("An unexpected error", exc_info=error)
    return message
