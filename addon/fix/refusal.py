"""Why Fix leaves an object or a material alone."""

from ..core.message import Message


class Refusal(Exception):
    """A sentence with the reason and the cure, whose `{name}` is filled in later with the object's.

    Unless it `is_lasting`, another run may succeed, so the audit goes on offering Fix.
    """

    def __init__(self, template: str, /, is_lasting: bool = True, **values: object) -> None:
        super().__init__(template)
        self.template, self.is_lasting, self.values = template, is_lasting, values

    def about(self, name: str) -> str:
        return Message(self.template, name=name, **self.values)
