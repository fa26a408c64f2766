"""The add-on's errors, and the words in which the artist hears of any error."""

import traceback

FREE_MEMORY = "Close other programs, hide some objects, or use smaller images."


class PreviewError(Exception):
    """A failure whose message tells the artist what is wrong and how to cure it."""


class Cancelled(Exception):
    """The artist has stopped the work."""


def explain(error: Exception, already_shown: str = "") -> str:
    """The message for the panel. A fault of ours also goes to the console, once."""
    if isinstance(error, PreviewError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"Blender ran out of memory. {FREE_MEMORY}"
    if isinstance(error, ReferenceError):
        return "Something that this needs was deleted meanwhile. Run it again."
    message = f"The preview failed ({type(error).__name__}: {error}). See the system console."
    if message != already_shown:
        traceback.print_exception(error)
    return message
