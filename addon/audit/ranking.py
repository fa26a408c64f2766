"""Orders the findings by how much they matter to the picture."""

from enum import IntEnum

from ..core.findings import BY_EXPORT, LARGE_LOSSES, PROBLEMS
from .audit import Entry

_LARGE = {"RAY_VISIBILITY", "LAYER_OVERRIDE", "LIGHT_LINKING"}
_SMALL = {"IOR", "SPECULAR", "ANISOTROPY", "THIN_FILM", "SAMPLER", "HELPER", "SHARED_MESH"}


class Rank(IntEnum):
    BROKEN = 0
    LARGE = 1
    USUAL = 2
    SMALL = 3
    CURED = 4  # by the match, or by our export


def rank_of(entry: Entry) -> Rank:
    code = entry.finding.code
    if entry.is_matched or entry.cure == BY_EXPORT:
        return Rank.CURED
    if code in PROBLEMS:
        return Rank.BROKEN
    if code in LARGE_LOSSES or code in _LARGE:
        return Rank.LARGE
    return Rank.SMALL if code in _SMALL else Rank.USUAL


def ranked(entries: list[Entry]) -> list[int]:
    """The entries' indices, most important first. Within a rank, those on more objects lead."""
    return sorted(
        range(len(entries)), key=lambda i: (rank_of(entries[i]), -len(entries[i].objects))
    )
