"""Fills report.html. Every name from the scene passes through `escape`."""

import base64
from html import escape
from pathlib import Path
from string import Template

from ..core.difference import HEAT_COLORS, HEAT_STOPS
from ..core.json_files import Json

_TEMPLATE = Path(__file__).with_name("report.html")
_SHOWN_SHARE = 0.04
_HIDES = "It hides some of the rest."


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
        matched=_matched(report["matched"]),
        scene_causes=_scene_causes(report),
        heat_colors=", ".join(f"rgb{color}" for color in HEAT_COLORS),
        heat_stops="".join(f"<span>{stop}</span>" for stop in HEAT_STOPS),
        materials="\n".join(_material_row(material, report["size"]) for material in materials),
    )
    (folder / "report.html").write_text(page, "utf-8")


def headline(report: Json) -> str:
    materials, causes = report["materials"], report["causes"]
    if not materials:
        return "No object is in view."
    is_noticeable = any(material["cause"] != "NONE" for material in materials)
    if is_noticeable and causes and causes[0]["scene_wide"] and causes[0]["share"] >= 0.25:
        return f"{causes[0]['share']:.0%} of the difference is because {causes[0]['reason']}."
    return materials[0]["summary"]


def left_out_warnings(report: Json) -> list[str]:
    if not report["left_out"]:
        return []
    names = ", ".join(f"'{name}'" for name in report["left_out"])
    return [
        f"Both pictures leave out {names}, whose shape in the background Blender is not the "
        "viewport's. Apply the modifiers, or reload the library."
    ]


def _matched(lines: list[str]) -> str:
    if not lines:
        return ""
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    title = f"OCCT's picture has {len(lines)} adjustments by Match EEVEE"
    return f'<details id="matched"><summary>{title}</summary><ul>{items}</ul></details>'


def _scene_causes(report: Json) -> str:
    if all(material["cause"] == "NONE" for material in report["materials"]):
        return "<li>Nothing differs visibly.</li>"
    # Over the whole picture, a cause's shares may cancel. Its cure is still due.
    visible = (material for material in report["materials"] if material["cause"] != "NONE")
    largest: dict[str, tuple[float, str]] = {}
    for material in visible:
        for each in material["causes"]:
            found = each["share"], material["name"]
            largest[each["code"]] = max(largest.get(each["code"], found), found)
    rows = []
    for each in (each for each in report["causes"] if each["scene_wide"]):
        share, name = largest.get(each["code"], (0, ""))
        if each["share"] >= _SHOWN_SHARE:
            rows.append(_cause_bar(each, each["cure"]))
        elif share >= _SHOWN_SHARE:
            rows.append(_cause_bar(each, f"On {name} it is {share:.0%}. {each['cure']}"))
        elif each["share"] <= -_SHOWN_SHARE:
            rows.append(_cause_bar(each, _HIDES))
    rest = sum(each["share"] for each in report["causes"] if not each["scene_wide"])
    own = {"reason": "the materials' own causes, listed below", "share": rest, "cure": ""}
    return "".join(rows) + _bars([own | {"scene_wide": False}], report["unexplained"])


def _bars(causes: list[Json], unexplained: float) -> str:
    rows = [_cause_bar(each, _note(each)) for each in causes if abs(each["share"]) >= _SHOWN_SHARE]
    return "".join([*rows, _bar("unexplained", unexplained, "Unexplained", "")])


def _note(cause: Json) -> str:
    """The text beside a cause's bar. The cures of scene-wide causes stand once, at the top."""
    if cause["share"] < 0:
        return _HIDES
    return "" if cause["scene_wide"] else cause["cure"]


def _cause_bar(cause: Json, note: str) -> str:
    reason = cause["reason"]
    return _bar("explained", cause["share"], reason[0].upper() + reason[1:], note)


def _bar(kind: str, share: float, text: str, cure: str) -> str:
    return (
        f'<li class="{kind}"><span class="bar">'
        f'<i style="width:{min(max(share, 0), 1):.0%}"></i></span>'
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
    named = {each["code"] for each in material["causes"] if each["share"] >= _SHOWN_SHARE}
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
