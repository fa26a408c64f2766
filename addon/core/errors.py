"""The add-on's errors, and the words in which the artist hears of any error."""

from .log import log

FREE_MEMORY = "Close other programs, hide some objects, or use smaller images."


class PreviewError(Exception):
    """A failure whose message tells the artist what is wrong and how to cure it."""


class UnexplainedError(PreviewError):
    """A failure in the background Blender whose reason is only in what that has printed."""

    def __str__(self) -> str:
        return f"{self.args[0]} Its output is in the system console, and in Copy Bug Report."


class Cancelled(Exception):
    """The artist has stopped the work."""


def is_expected(error: Exception) -> bool:
    """False for a fault of ours, which deserves a traceback."""
    return isinstance(error, PreviewError | MemoryError | ReferenceError)


def explain(error: Exception, already_shown: str = "") -> str:
    """The message for the panel. A fault of ours is also logged, once."""
    if isinstance(error, PreviewError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"Blender ran out of memory. {FREE_MEMORY}"
    if isinstance(error, ReferenceError):
        return "Something that this needs was deleted meanwhile. Run it again."
    message = f"The preview failed ({type(error).__name__}: {error}). See the system console."
    if message != already_shown:
        log.error("An unexpected error", exc_info=error)
    return message
