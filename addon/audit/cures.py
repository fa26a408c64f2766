"""Chooses a finding's cure: Fix where Fix would act, and otherwise what stands in its way."""

from ..core.finding_types import FIXABLE, USE_FIX, Cure, Remedy, as_cure
from ..core.findings import Finding
from ..core.message import Message
from ..fix.survey import Survey
from ..session.stored_match import MatchEntry


def find_cures(survey: Survey, refused: dict[Finding, str]) -> dict[Finding, Cure]:
    """The cures of the findings that concern Fix. It is offered if it mends one on any object."""
    cures: dict[Finding, Cure] = {}
    for shown in survey.meshes.values():
        for found in shown.findings:
            if shown.is_mended(found) and found not in refused:
                cures[found] = as_cure(USE_FIX)
            elif reason := refused.get(found) or shown.reason(found):
                text = Message("Fix for OCCT cannot bake it: {reason}.", reason=reason)
                cures.setdefault(found, Cure(Remedy.BY_HAND, text))
    return cures


def fix_refusals(survey: Survey, findings: list[Finding]) -> list[str]:
    """Why Fix cannot mend the findings that are its own: the audit's reasons, each once."""
    cures, refusals = find_cures(survey, {}), []
    for found in findings:
        cure = cure_of(found, cures, None)
        if cure.remedy != Remedy.FIX and (found in cures or found.code in FIXABLE):
            # A reason from the survey names the culprit by itself.
            refusals.append(cure.text if found in cures else found.describe(cure.text))
    return list(dict.fromkeys(refusals))


def cure_of(finding: Finding, cures: dict[Finding, Cure], adjustment: MatchEntry | None) -> Cure:
    """The cure to offer. `adjustment` is what Match EEVEE has done about it, if anything."""
    cure = cures.get(finding)
    if adjustment and not (cure and cure.remedy == Remedy.FIX):
        if adjustment.is_cure:
            text = Message("Match EEVEE stands in for it: {summary}.", summary=adjustment.summary)
            return Cure(Remedy.MATCHED, text)
        text = Message(
            "Match EEVEE has adjusted it, but a difference of {score:.1f} is left: {summary}.",
            score=adjustment.score,
            summary=adjustment.summary,
        )
        return Cure(Remedy.BY_HAND, f"{text} {cure.text}" if cure else text)
    if cure is None and finding.code in FIXABLE:
        text = Message("Fix for OCCT cannot reach it. Bake it into a plain texture yourself.")
        return Cure(Remedy.BY_HAND, text)
    return cure or finding.type.cure
