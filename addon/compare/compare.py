"""Measures how OCCT's picture differs from EEVEE's, material by material."""

from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np

from ..audit.audit import Entry, audit_scene
from ..core.camera import Camera
from ..core.color import ciede2000, to_lab
from ..core.difference import away_from_edges, heat_map
from ..core.findings import FINDING_TYPES
from ..core.json_files import Json
from ..core.model import Channel
from ..core.steps import Steps, within
from ..output import first_release
from ..output.checksums import unchanged_files, write_index
from ..output.staging import resolve, staged_folder
from ..scene.image_files import save_pixels
from ..session.session import RenderJob, session
from .causes import EEVEE_SHADOWS, REASONS, redraw_without_causes
from .eevee import render_eevee
from .report_page import write_page

_FILES = "occt.png", "eevee.png", "difference.png", "report.html", "report.json"
_JUST_NOTICEABLE = 1.0
_LIKELY_SHARE = 0.25  # a cause must explain this much to be named as the cause
_PARTIAL_SHARE = 0.1  # or this much, where nothing better is known
_FULL_WEIGHT_PIXELS = 100  # a material on fewer is hardly seen, and ranks lower


def compare_scene(
    context: bpy.types.Context, camera: Camera, directory: str, hidden: frozenset[int] = frozenset()
) -> Steps[Json]:
    with staged_folder(resolve(directory), _FILES, earlier_report) as folder:
        job = yield from within(session().render_job(context, camera), 0, 0.1)
        job = replace(job, look=replace(job.look, channel=Channel.COMBINED, hidden_owners=hidden))
        request, entries = session().layer(context).request(context), audit_scene(context)
        occt = job.draw().srgb8()
        yield 0.15
        fitted = camera.fitted(job.scene.box())
        eevee = render_eevee(context, fitted, request.world, hidden, is_flat=False)
        yield 0.5
        flat_eevee = render_eevee(context, fitted, request.world, hidden, is_flat=True)
        yield 0.7
        redrawn = yield from within(redraw_without_causes(job, request), 0.7, 0.9)

        report, difference = _measure(job, occt, eevee, flat_eevee, redrawn, entries)
        report = {"format": 1, "scene": context.scene.name, "size": camera.size, **report}
        yield 0.95
        for name, picture in (
            ("occt", occt),
            ("eevee", eevee),
            ("difference", heat_map(difference)),
        ):
            save_pixels(picture, folder / f"{name}.png")
        write_page(report, folder)
        write_index(folder / "report.json", report)
    return report


def earlier_report(folder: Path) -> set[str]:
    return unchanged_files(folder / "report.json", first_release.report_files)


def _material_labels(job: RenderJob) -> tuple[np.ndarray, list[str]]:
    """For each pixel 1 + the index of its material's name, or 0 for the background."""
    digits = (job.draw(channel=Channel.MATERIAL_INDEX, antialiasing=False).linear() * 1024).round()
    keys = list(job.scene.materials)
    names = {key.uid: job.scene.materials[key].name for key in keys}
    label_of_uid = {uid: label for label, uid in enumerate(names, 1)}
    labels = np.array([0, *(label_of_uid[key.uid] for key in keys)])
    return labels[(digits[..., 0] + 1024 * digits[..., 1]).astype(int)], list(names.values())


def _measure(
    job: RenderJob,
    occt: np.ndarray,
    eevee: np.ndarray,
    flat_eevee: np.ndarray,
    redrawn: dict[str, np.ndarray],
    entries: list[Entry],
) -> tuple[Json, np.ndarray]:
    labels, names = _material_labels(job)
    occt_lab, eevee_lab = to_lab(occt), to_lab(eevee)
    difference = ciede2000(occt_lab, eevee_lab)
    # EEVEE smooths edges and OCCT does not, so edges count only for a material that is all edge.
    inside = away_from_edges(labels) & (labels > 0)
    inside_counts = np.bincount(labels[inside], minlength=len(names) + 1)
    counted = inside | ((inside_counts == 0)[labels] & (labels > 0))

    def means(values: np.ndarray) -> np.ndarray:
        sums = np.bincount(labels[counted], values, len(names) + 1)
        return sums / np.maximum(np.bincount(labels[counted], minlength=len(names) + 1), 1)

    scores = means(difference[counted])
    shifts = np.transpose([means(axis) for axis in (occt_lab - eevee_lab)[counted].T])
    chroma = means(np.hypot(*occt_lab[counted].T[1:]) - np.hypot(*eevee_lab[counted].T[1:]))
    left = {}
    for cause, picture in redrawn.items():
        target = to_lab(flat_eevee[counted]) if cause == EEVEE_SHADOWS else eevee_lab[counted]
        left[cause] = means(ciede2000(to_lab(picture[counted]), target))
    materials = []
    for label in np.unique(labels[counted]).tolist():
        name, score = names[label - 1], float(scores[label])
        lightness, red, yellow = shifts[label].round(2).tolist()
        material = {
            "name": name or "(no material)",
            "score": round(score, 2),
            "visible_difference": round(
                score * min(inside_counts[label] / _FULL_WEIGHT_PIXELS, 1), 2
            ),
            "pixels": int(inside_counts[label]),
            "crop": _crop(labels == label, difference * inside),
            "shift": {
                "lightness": lightness,
                "chroma": round(chroma[label], 2),
                "a": red,
                "b": yellow,
            },
            **_shares(score, {cause: float(values[label]) for cause, values in left.items()}),
            "findings": [e.as_json() for e in entries if name and e.finding.material == name],
        }
        materials.append(material | _verdict(material))
    materials.sort(key=lambda material: -material["visible_difference"])
    judged = difference[inside if inside.any() else ...]
    overall = {
        "score": round(float(judged.mean()), 2),
        "noticeable_share": round(float((judged > 2 * _JUST_NOTICEABLE).mean()), 3),
    }
    return overall | {"materials": materials}, difference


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


def _shares(score: float, left: dict[str, float]) -> Json:
    """The share of the difference that goes with each cause. With the rest they add up to 1."""
    causes: list[Json] = []
    remaining = score
    for cause, after in left.items():
        share = (remaining - after) / max(score, 1e-6)
        causes.append({"code": cause, "reason": REASONS[cause], "share": round(share, 3)})
        remaining = after
    causes.sort(key=lambda cause: -cause["share"])
    return {"causes": causes, "unexplained": round(remaining / max(score, 1e-6), 3)}


def _verdict(material: Json) -> Json:
    name, shift, causes = material["name"], material["shift"], material["causes"]
    if material["score"] < _JUST_NOTICEABLE:
        return {"cause": "NONE", "summary": f"{name} looks the same in both."}
    if causes[0]["share"] >= _LIKELY_SHARE:
        cause, why = causes[0]["code"], f"because {causes[0]['reason']}"
    elif material["findings"]:
        cause = material["findings"][0]["code"]
        why = f"probably because of what OCCT drops: {FINDING_TYPES[cause].title.lower()}"
    elif causes[0]["share"] >= _PARTIAL_SHARE:
        cause, why = causes[0]["code"], f"partly because {causes[0]['reason']}"
    else:
        cause, why = "UNEXPLAINED", "probably because the two blur the world's light differently"
    change = "differently shaded"
    if abs(shift["lightness"]) >= max(abs(shift["chroma"]) / 2, material["score"] / 3):
        change = "lighter" if shift["lightness"] > 0 else "darker"
    elif abs(shift["chroma"]) >= material["score"] / 3:
        change = "more saturated" if shift["chroma"] > 0 else "paler"
    return {"cause": cause, "summary": f"{name} is {change} in OCCT, {why}."}
