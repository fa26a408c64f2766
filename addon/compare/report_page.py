"""Fills report.html. Every name from the scene passes through `escape`."""

import base64
from html import escape
from pathlib import Path
from string import Template

from ..core.difference import HEAT_COLORS, HEAT_STOPS
from ..core.json_files import Json
from ..core.message import Message, capitalized
from ..eevee.labels import WorstPart
from .advice import verdict

_TEMPLATE = Path(__file__).with_name("report.html")
_SHOWN_SHARE = 0.04
_CANCELLING_SHARE = 0.1


def write_page(report: Json, folder: Path) -> None:
    materials = report["materials"]
    pictures = {
        name: base64.b64encode((folder / f"{name}.png").read_bytes()).decode()
        for name in ("occt", "eevee", "difference")
    }
    page = Template(_TEMPLATE.read_text("utf-8")).substitute(
        pictures,
        scene=escape(report["scene"]),
        width=report["size"][0],
        height=report["size"][1],
        score=f"{report['score']:.1f}",
        noticeable=f"{report['noticeable_share']:.0%}",
        headline=escape(" ".join([headline(report), *left_out_warnings(report)])),
        verdict=escape(verdict(report["score"])),
        worst=escape(f"{WorstPart(**worst).text}.") if (worst := report["worst_part"]) else "",
        actions=_actions(report),
        causes_title="Why they would differ without the match"
        if report["matched"]
        else "Why they differ",
        colors="with your view transform"
        if report["view_transform"] == "SCENE"
        else "in plain sRGB",
        matched=_matched(report["matched"]),
        scene_causes=_scene_causes(report),
        heat_colors=", ".join(f"rgb{color}" for color in HEAT_COLORS),
        heat_stops="".join(f"<span>{stop}</span>" for stop in HEAT_STOPS),
        materials="\n".join(_material_row(material, report["size"]) for material in materials),
    )
    (folder / "report.html").write_text(page, "utf-8")


def scored_verdict(report: Json) -> str:
    return Message(
        "{verdict} The difference is {score:.1f}: under 1 nobody sees it, over 5 everybody does.",
        verdict=verdict(report["score"]),
        score=report["score"],
    )


def headline(report: Json) -> str:
    """The largest part of the difference: unexplained, a cause of the scene, or a material."""
    materials, causes = report["materials"], report["causes"]
    if not materials:
        return Message("No object is in view.")
    visible = [material for material in materials if material["cause"] != "NONE"] or materials
    largest = max(visible, key=lambda material: material["score"] * material["pixels"])
    if largest["cause"] == "NONE":
        return Message("No material differs visibly.")
    if report["matched"]:
        return Message("Most of what the match has left is on {name}.", name=largest["name"])
    parts = _parts(causes, report["unexplained"])
    unexplained = 1 - sum(part for _, part in parts)
    if unexplained > max((part for _, part in parts), default=0):
        return Message(
            "The largest part, {share:.0%}, has no cause that could be measured.", share=unexplained
        )
    if parts and parts[0][0]["scene_wide"] and parts[0][1] >= 0.25:
        return Message("The largest part is because {reason}.", reason=parts[0][0]["reason"])
    return largest["summary"]


def left_out_warnings(report: Json) -> list[str]:
    if not report["left_out"]:
        return []
    names = ", ".join(f"'{name}'" for name in report["left_out"])
    return [
        Message(
            "Both pictures leave out {names}, whose shape in the background Blender is not the "
            "viewport's. Apply the modifiers, or reload the library.",
            names=names,
        )
    ]


def _matched(lines: list[str]) -> str:
    if not lines:
        return ""
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    title = f"OCCT's picture has {len(lines)} adjustments by Match EEVEE"
    return f'<details id="matched"><summary>{title}</summary><ul>{items}</ul></details>'


def _actions(report: Json) -> str:
    rows, score, matched = [], report["score"], report["matched_score"]
    for action in report["actions"]:
        if action["is_exact"]:
            gain = f"from {score:.1f} to {matched:.1f}"
        elif matched is None:
            gain = f"up to {action['gain']:.1f} of {score:.1f}"
        else:
            gain = f"up to {action['gain']:.1f} of the {matched:.1f} that the match leaves"
        rows.append(
            f"<li><b>{escape(action['button'] or action['cure'])}</b> "
            f"<span class='gain'>{gain}</span>"
            f"<br>Above all, {escape(action['reason'])}.</li>"
        )
    if not rows:
        return ""
    if matched is None:
        note = "Causes hide each other, so one cure alone can gain much less. Match EEVEE last."
    elif report["matched"]:
        note = "Press Match EEVEE again afterwards."
    else:
        note = "Match EEVEE was tried for this report, and not kept. Press it after any other cure."
    listed = "".join(rows)
    return f'<h2>Most worth doing</h2><ol id="actions">{listed}</ol><p class="note">{note}</p>'


def _parts(causes: list[Json], unexplained: float) -> list[tuple[Json, float]]:
    """The causes that add to the difference, each with its part of all that adds to it."""
    adding = [cause for cause in causes if cause["share"] > 0 and cause["code"] != "MATCH"]
    total = sum(cause["share"] for cause in adding) + max(unexplained, 0)
    return [(cause, cause["share"] / total) for cause in adding]


def _scene_causes(report: Json) -> str:
    if all(material["cause"] == "NONE" for material in report["materials"]):
        return "<li>Nothing differs visibly.</li>"
    # Over the whole picture, a cause's shares may cancel. Its cure is still due.
    largest: dict[str, tuple[float, str]] = {}
    for material in report["materials"]:
        if material["cause"] == "NONE":
            continue
        for cause, part in _parts(material["causes"], material["unexplained"]):
            found = part, material["name"]
            largest[cause["code"]] = max(largest.get(cause["code"], found), found)
    parts = {cause["code"]: part for cause, part in _parts(report["causes"], report["unexplained"])}
    rows, local, small = [], [], 0.0
    for cause in report["causes"]:
        part, (most, name) = parts.get(cause["code"], 0), largest.get(cause["code"], (0, ""))
        if part >= _SHOWN_SHARE:
            rows.append(_overall_bar(cause, part, report["materials"]))
            continue
        small += part
        if cause["scene_wide"] and most >= _SHOWN_SHARE:
            text = f"On {name}: {cause['reason']}"
            local.append(_bar("explained", most, text, cause["cure"]))
    if small >= _SHOWN_SHARE:
        rows.append(_bar("explained", small, "Smaller causes together", ""))
    rows.append(_rest(report["causes"], 1 - sum(parts.values())))
    if local:
        title = "Causes that matter only on some materials"
        listed = f'<summary>{title}</summary><ul class="shares">{"".join(local)}</ul>'
        rows.append(f'<li class="aside"><details>{listed}</details></li>')
    return "".join(rows)


def _overall_bar(cause: Json, part: float, materials: list[Json]) -> str:
    """A cause's part of the whole picture. A material's own has the words of where it is worst."""
    if cause["scene_wide"]:
        return _cause_bar(cause, part, cause["cure"])
    weighted = [
        (own["share"] * material["score"] * material["pixels"], material["name"], own)
        for material in materials
        for own in material["causes"]
        if own["code"] == cause["code"]
    ]
    _, name, own = max(weighted, key=lambda each: each[0])
    others = sum(weight > 0 for weight, *_ in weighted) - 1
    where = f"{name} and {others} more" if others > 0 else name
    return _bar("explained", part, f"On {where}: {own['reason']}", own["cure"])


def _bars(causes: list[Json], unexplained: float) -> str:
    """The cures of scene-wide causes stand once, at the top."""
    parts = _parts(causes, unexplained)
    rows = [
        _cause_bar(cause, part, "" if cause["scene_wide"] else cause["cure"])
        for cause, part in parts
        if part >= _SHOWN_SHARE
    ]
    return "".join(rows) + _rest(causes, 1 - sum(part for _, part in parts))


def _rest(causes: list[Json], unexplained: float) -> str:
    """The unexplained part, and in words the cause that most works against the others."""
    row = _bar("unexplained", max(unexplained, 0), "Unexplained", "")
    against = min(
        (e for e in causes if e["code"] != "MATCH"), key=lambda e: e["share"], default=None
    )
    if against is None or against["share"] > -_CANCELLING_SHARE:
        return row
    words = f"Two causes partly cancel: {against['reason']}, and that hides some of the rest."
    return f'{row}<li class="aside">{escape(words)}</li>'


def _cause_bar(cause: Json, part: float, note: str) -> str:
    return _bar("explained", part, capitalized(cause["reason"]), note)


def _bar(kind: str, share: float, text: str, cure: str) -> str:
    return (
        f'<li class="{kind}"><span class="bar">'
        f'<i style="width:{share:.0%}"></i></span>'
        f"<b>{share:.0%}</b><span>{escape(text)}. <small>{escape(cure)}</small></span></li>"
    )


def _material_row(material: Json, size: tuple[int, int]) -> str:
    left, top, side, _ = material["crop"]
    x, y = (
        100 * start / max(whole - side, 1) for start, whole in zip((left, top), size, strict=True)
    )
    window = f"background-size:{100 * size[0] / side:.2f}%;background-position:{x:.2f}% {y:.2f}%"
    crops = "".join(
        f'<figure><div class="crop {name.lower()}" style="{window}"></div>'
        f"<figcaption>{name}</figcaption></figure>"
        for name in ("OCCT", "EEVEE")
    )
    bars = ""
    if material["cause"] != "NONE":
        bars = _bars(material["causes"], material["unexplained"])
    named = {cause["code"] for cause in material["causes"] if cause["share"] >= _SHOWN_SHARE}
    findings = "".join(
        f"<p class='finding'>{escape(f['message'])}</p>"
        for f in material["findings"]
        if f["code"] not in named
    )
    shift = material["shift"]
    return f"""<li class="material">{crops}<div>
<h3>{escape(material["name"])}</h3><p>{escape(material["summary"])}</p>
<p class="figures">Difference <b>{material["score"]:.1f}</b> · lightness
<b>{shift["lightness"]:+.1f}</b> · saturation <b>{shift["chroma"]:+.1f}</b> · red
<b>{shift["a"]:+.1f}</b> · yellow <b>{shift["b"]:+.1f}</b></p>
<ul class="shares">{bars}</ul>{findings}</div></li>"""
