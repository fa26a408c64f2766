"""One thing that OCCT loses of a scene, and its message."""

from collections import Counter
from dataclasses import dataclass

from .finding_types import FINDING_TYPES, FindingType
from .message import Message, capitalized


@dataclass(frozen=True)
class Finding:
    """One thing that OCCT loses, with the names of the object or material that has it."""

    code: str
    detail: str = ""
    object: str = ""
    material: str = ""

    @property
    def type(self) -> FindingType:
        return FINDING_TYPES[self.code]

    @property
    def culprit(self) -> str:
        """The name of the material that has it, or else of the object; "" for the scene's own."""
        return self.material or self.object

    @property
    def loss(self) -> str:
        return Message(self.type.loss, detail=self.detail)

    @property
    def message(self) -> str:
        return self.describe(self.type.cure.text)

    def describe(self, cure: str, other_objects: int = 0) -> str:
        """The whole message: who has it, what is lost, and this cure."""
        if self.material:
            template = "Material '{name}': {loss}. {cure}"
        elif self.object and other_objects:
            template = "Object '{name}' and {count} more: {loss}. {cure}"
        elif self.object:
            template = "Object '{name}': {loss}. {cure}"
        else:
            return f"{capitalized(self.loss)}. {cure}"
        return Message(template, name=self.culprit, count=other_objects, loss=self.loss, cure=cure)


def count_large_losses(findings: list[Finding]) -> dict[str, str]:
    """For each code whose loss shows at first sight, a count such as "2 area lights"."""
    culprits = {
        (found.code, found.detail if found.code == "MISSING_IMAGE" else found.culprit)
        for found in findings
    }
    counts = Counter(code for code, _ in culprits)
    texts: dict[str, str] = {}
    for code in sorted(counts, key=lambda code: (-FINDING_TYPES[code].rank, code)):
        if counted := FINDING_TYPES[code].counted:
            one, several = counted
            texts[code] = Message(several if counts[code] > 1 else one, count=counts[code])
    return texts
