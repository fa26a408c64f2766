"""Text for the artist, in the language of Blender's interface."""

from collections.abc import Callable, Iterable
from functools import partial

from .state import State

_LISTED_NAMES = 3


class Translator(State):
    """Registering sets Blender's translation function here, since `core` does not import `bpy`."""

    def __init__(self) -> None:
        self.translate: Callable[[str], str | None] = str


class Message(str):
    """An English template, translated and then filled: `Message("'{name}' is empty", name=name)`.

    Make one where it is needed and not on import, since the language may change. It is translated
    anew when it is unpickled, so one from the background Blender arrives in the artist's language.
    """

    template: str
    values: dict[str, object]

    def __new__(cls, template: str, /, **values: object) -> "Message":
        if isinstance(template, Message):
            return template
        text = Translator.current().translate(template) or template
        if values:
            try:
                text = text.format(**values)
            except (LookupError, ValueError):  # the translation has other placeholders
                text = template.format(**values)
        message = super().__new__(cls, text)
        message.template, message.values = template, values
        return message

    def __reduce__(self) -> tuple[partial["Message"], tuple[()]]:
        return partial(Message, self.template, **self.values), ()


def capitalized(text: str) -> str:
    """The text with a capital first letter. `str.capitalize` would lower the others."""
    return text[:1].upper() + text[1:]


def listed_names(names: Iterable[str], most: int = _LISTED_NAMES) -> str:
    """The first few of the distinct names in quotes, and how many more there are."""
    quoted = [f"'{name}'" for name in dict.fromkeys(names)]
    listed = ", ".join(quoted[:most])
    if len(quoted) <= most:
        return listed
    return Message("{names} and {count} more", names=listed, count=len(quoted) - most)
