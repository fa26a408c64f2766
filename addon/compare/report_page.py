"""Fills report.html. Every name from the scene passes through `escape`."""

import base64
from html import escape
from pathlib import Path
from string import Template

from ..core.difference import HEAT_COLORS, HEAT_STOPS
from ..core.json_files import Json

_TEMPLATE = Path(__file__).with_name("report.html")
_SHOWN_SHARE = 0.02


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
        headline=escape(materials[0]["summary"] if materials else "No object is in view."),
        heat_colors=", ".join(f"rgb{color}" for color in HEAT_COLORS),
        heat_stops="".join(f"<span>{stop}</span>" for stop in HEAT_STOPS),
        materials="\n".join(_material_row(material, report["size"]) for material in materials),
    )
    (folder / "report.html").write_text(page, "utf-8")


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
    shares = [(cause["reason"], cause["share"]) for cause in material["causes"]]
    shares.append(("Unexplained: different blur, dropped features", material["unexplained"]))
    bars = "".join(
        f'<li><meter value="{share}"></meter><b>{share:.0%}</b> '
        f"{escape(text[0].upper() + text[1:])}</li>"
        for text, share in shares
        if abs(share) >= _SHOWN_SHARE and material["cause"] != "NONE"
    )
    findings = "".join(
        f"<p class='finding'>{escape(f['message'])}</p>" for f in material["findings"]
    )
    shift = material["shift"]
    return f"""<li class="material">{crops}<div>
<h3>{escape(material["name"])}</h3><p>{escape(material["summary"])}</p>
<p class="figures">Difference <b>{material["score"]:.1f}</b> · lightness
<b>{shift["lightness"]:+.1f}</b> · saturation <b>{shift["chroma"]:+.1f}</b> · red
<b>{shift["a"]:+.1f}</b> · yellow <b>{shift["b"]:+.1f}</b></p>
<ul class="shares">{bars}</ul>{findings}</div></li>"""
