"""Turns the pictures into the report's figures, material by material."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..audit.audit import Entry
from ..core.color import ciede2000, linear_to_lab, to_lab
from ..core.json_files import Json
from ..core.message import Message
from ..eevee.labels import Labels
from ..eevee.score import mean_difference
from .causes import Cause
from .route import RouteStep

_JUST_NOTICEABLE = 1.0
_MAIN_SHARE = 0.5  # a cause that explains less is named as a partial one
_LEAST_SHARE = 0.1  # and one below this is not named
_FULL_WEIGHT_PIXELS = 100  # a material on fewer is hardly seen, and ranks lower


class Pictures(NamedTuple):
    """The pictures that the report compares, as sRGB bytes."""

    occt: np.ndarray
    eevee: np.ndarray
    matched: np.ndarray | None  # OCCT's after Match EEVEE, if that is on or was tried


def measure(
    labels: Labels,
    pictures: Pictures,
    steps: list[RouteStep],
    grid: tuple[np.ndarray, ...],
    entries: list[Entry],
) -> tuple[Json, np.ndarray]:
    """The report's figures, and each pixel's difference. The steps hold only the `grid`."""
    occt_lab, eevee_lab = to_lab(pictures.occt), to_lab(pictures.eevee)
    difference = ciede2000(occt_lab, eevee_lab)
    scores = labels.means(difference)
    matched = None if pictures.matched is None else ciede2000(to_lab(pictures.matched), eevee_lab)
    matched_scores = None if matched is None else labels.means(matched).round(2).tolist()
    shifts = np.transpose([labels.means(axis) for axis in np.moveaxis(occt_lab - eevee_lab, 2, 0)])
    chroma = labels.means(_chroma(occt_lab) - _chroma(eevee_lab))
    left = [labels.means(difference[grid], grid)]
    left += [labels.means(_difference(s.occt, s.blender), grid) for s in steps]
    _judge_eevees_sun(labels, steps, grid, left)
    materials: list[Json] = []
    overall: dict[Cause | None, float] = defaultdict(float)
    for label in np.unique(labels.pixels[labels.counted]).tolist():
        (uid, name), score = labels.materials[label - 1], float(scores[label])
        is_own = labels.pixels == label
        pixels = int(np.count_nonzero(labels.inside & is_own))
        lightness, red, yellow = shifts[label].round(2).tolist()
        causes = [step.own_causes.get(uid, step.cause) for step in steps]
        shares, unexplained = _shares(causes, [float(remaining[label]) for remaining in left])
        for named, share in [*shares.items(), (None, unexplained)]:
            overall[named] += share * score * pixels
        material = {
            "name": name or "(no material)",
            "score": round(score, 2),
            "matched_score": matched_scores and matched_scores[label],
            "visible_difference": round(score * min(pixels / _FULL_WEIGHT_PIXELS, 1), 2),
            "pixels": pixels,
            "crop": _crop(is_own, difference * labels.inside),
            "shift": {
                "lightness": lightness,
                "chroma": round(chroma[label], 2),
                "a": red,
                "b": yellow,
            },
            "causes": _listed(shares),
            "unexplained": round(unexplained, 3),
            "findings": [e.as_json() for e in entries if name and e.finding.material == name],
        }
        materials.append(material | _verdict(material, bool(np.isfinite(left[0][label]))))
    materials.sort(key=lambda material: -material["visible_difference"])
    where, worst = labels.scored, labels.worst_part(scores)

    def score_of(picture: np.ndarray) -> float:
        return round(mean_difference(picture[where], pictures.eevee[where]), 2)

    total = sum(overall.values()) or 1.0
    return {
        "score": score_of(pictures.occt),
        "matched_score": None if pictures.matched is None else score_of(pictures.matched),
        "worst_part": worst and {"name": worst.name, "score": round(worst.score, 2)},
        "noticeable_share": round(float((difference[where] > 2 * _JUST_NOTICEABLE).mean()), 3),
        "causes": _listed({named: part / total for named, part in overall.items() if named}),
        "unexplained": round(overall[None] / total, 3),
        "materials": materials,
    }, difference


def _judge_eevees_sun(
    labels: Labels, steps: list[RouteStep], grid: tuple[np.ndarray, ...], left: list[np.ndarray]
) -> None:
    """Give the sun as much of EEVEE's share as it makes of EEVEE's distance from Cycles.

    Its own step would mislead: without it, EEVEE may be nearer to OCCT yet further from the truth.
    """
    for index, step in enumerate(steps):
        if step.cause.code == "EEVEE_SUN":
            before, after = (
                labels.means(_difference(earlier.blender, steps[index + 1].blender), grid)
                for earlier in (steps[index - 1], step)
            )
            part = (1 - after / np.maximum(before, 1e-6)).clip(0, 1)
            left[index + 1] = left[index] + part * (left[index + 2] - left[index])


def _difference(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return ciede2000(linear_to_lab(first), linear_to_lab(second))


def _chroma(lab: np.ndarray) -> np.ndarray:
    return np.hypot(lab[..., 1], lab[..., 2])


def _crop(mask: np.ndarray, difference: np.ndarray) -> list[int]:
    """Left, top, width and height of a square on the material, around its worst pixel."""
    rows, columns = np.nonzero(mask[::-1])
    side = int(min(max(np.ptp(rows), np.ptp(columns)) * 1.1 + 16, (min(mask.shape) + 1) // 2))
    worst = difference[::-1][rows, columns].argmax()
    corner = []
    for places, limit in ((columns, mask.shape[1]), (rows, mask.shape[0])):
        slack = max(int(np.ptp(places)) - side, 0) / 2
        middle = (places.min() + places.max()) / 2
        center = np.clip(places[worst], middle - slack, middle + slack)
        corner.append(int(np.clip(center - side / 2, 0, limit - side)))
    return [*corner, side, side]


def _shares(causes: list[Cause], left: list[float]) -> tuple[dict[Cause, float], float]:
    """The share of the difference that goes with each cause, and the rest. They add up to 1."""
    if not left[0] > 1e-6:  # the same in both, or too small for the measuring picture
        return dict.fromkeys(causes, 0.0), 1.0
    shares: dict[Cause, float] = defaultdict(float)
    for named, drop in zip(causes, (-np.diff(left)).tolist(), strict=True):
        shares[named] += drop / left[0]
    return shares, left[-1] / left[0]


def _listed(shares: dict[Cause, float]) -> list[Json]:
    """The causes as JSON, largest first and each code once."""
    by_code: dict[str, Json] = {}
    for named, share in sorted(shares.items(), key=lambda item: -item[1]):
        entry: Json = {
            "code": named.code,
            "reason": named.reason,
            "cure": named.cure.text,
            "share": 0.0,
        }
        entry = by_code.setdefault(
            named.code, entry | {"remedy": named.cure.remedy, "scene_wide": named.is_scene_wide}
        )
        entry["share"] = round(entry["share"] + share, 3)
    return sorted(by_code.values(), key=lambda entry: -entry["share"])


def _verdict(material: Json, is_measured: bool) -> Json:
    """The code of a material's main cause, and the sentence that sums its difference up."""
    name, first = material["name"], material["causes"][0]
    if material["score"] < _JUST_NOTICEABLE:
        return {"cause": "NONE", "summary": Message("{name} looks the same in both.", name=name)}
    code = "UNEXPLAINED"
    if not is_measured:
        template = "{name} is {change} in OCCT, but it is too small in this view to measure why."
    elif first["share"] < _LEAST_SHARE:
        template = "{name} is {change} in OCCT, and no cause was found."
    elif material["unexplained"] >= _MAIN_SHARE and material["unexplained"] > first["share"]:
        template = (
            "{name} is {change} in OCCT, mostly for no cause that was found; "
            "a smaller part is because {reason}."
        )
    elif first["share"] < _MAIN_SHARE:
        code, template = first["code"], "{name} is {change} in OCCT, partly because {reason}."
    else:
        code, template = first["code"], "{name} is {change} in OCCT, because {reason}."
    change = Message(_change(material["shift"], material["score"]))
    return {
        "cause": code,
        "summary": Message(template, name=name, change=change, reason=first["reason"]),
    }


def _change(shift: Json, score: float) -> str:
    if abs(shift["lightness"]) >= max(abs(shift["chroma"]) / 2, score / 3):
        return "lighter" if shift["lightness"] > 0 else "darker"
    if abs(shift["chroma"]) >= score / 3:
        return "more saturated" if shift["chroma"] > 0 else "paler"
    return "differently shaded"
