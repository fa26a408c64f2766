import traceback


class PreviewError(Exception):
    """A failure whose message tells the artist what is wrong and how to cure it."""


def explain(error: Exception, already_shown: str = "") -> str:
    """The message for the panel. A fault of ours also goes to the console, once."""
    if isinstance(error, PreviewError):
        return str(error)
    message = f"The preview failed ({type(error).__name__}: {error}). See the system console."
    if message != already_shown:
        traceback.print_exception(error)
    return message
