"""Chooses a finding's cure: Fix where Fix would act, and otherwise what stands in its way."""

from ..core.findings import FINDING_TYPES, FIXABLE, USE_FIX, Finding
from ..fix.survey import Survey

MATCHED = "Match EEVEE stands in for it"
_BY_HAND = "Fix for OCCT cannot reach it. Bake it into a plain texture yourself."


def find_cures(survey: Survey, refused: dict[Finding, str]) -> dict[Finding, str]:
    """For the findings that Fix has to do with. It is offered if it mends one on any object."""
    cures: dict[Finding, str] = {}
    for shown in survey.meshes.values():
        for found in shown.findings:
            if shown.is_mended(found) and found not in refused:
                cures[found] = USE_FIX
            elif reason := refused.get(found) or shown.reason(found):
                cures.setdefault(found, f"Fix for OCCT cannot bake it: {reason}.")
    return cures


def cure_of(finding: Finding, cures: dict[Finding, str], adjustment: str) -> str:
    """`adjustment` sums up what Match EEVEE has done about it, if anything."""
    if adjustment and cures.get(finding) != USE_FIX:
        return f"{MATCHED}: {adjustment}."
    usual = _BY_HAND if finding.code in FIXABLE else FINDING_TYPES[finding.code].cure
    return cures.get(finding, usual)
