"""Writes the report on how OCCT's picture differs from EEVEE's, and why."""

import math
from dataclasses import replace
from pathlib import Path

import bpy

from ..audit.audit import audit_scene
from ..core.camera import Camera
from ..core.difference import heat_map
from ..core.json_files import Json
from ..core.model import Channel
from ..core.steps import Steps, within
from ..output import first_release
from ..output.checksums import unchanged_files, write_index
from ..output.staging import resolve, staged_folder
from ..scene.image_files import save_pixels
from ..session.session import session
from .blender_side import BlenderSide
from .report_page import write_page
from .scores import label_materials, measure
from .walk import walk

_FILES = "occt.png", "eevee.png", "difference.png", "report.html", "report.json"
_MEASURED_PIXELS = 45_000  # shares are means, which need no more


def compare_scene(
    context: bpy.types.Context, camera: Camera, directory: str, hidden: frozenset[int] = frozenset()
) -> Steps[Json]:
    with staged_folder(resolve(directory), _FILES, earlier_report) as folder:
        job = yield from within(session().render_job(context, camera), 0, 0.05)
        job = replace(job, look=replace(job.look, channel=Channel.COMBINED, hidden_owners=hidden))
        request, entries = session().layer(context).request(context), audit_scene(context)
        occt, labels = job.draw().srgb8(), label_materials(job)
        yield 0.1
        side = BlenderSide(context, job, request.world)
        eevee = side.render(camera.fitted(job.scene.box()))

        step = math.ceil(math.sqrt(math.prod(camera.size) / _MEASURED_PIXELS)) | 1
        step = step if step <= min(camera.size) else 1
        small = camera.every(step)
        grid = tuple(slice(step // 2, count * step, step) for count in small.size[::-1])
        steps = yield from within(walk(side, small, request, entries), 0.4, 0.95)
        figures, difference = measure(labels, occt, eevee, steps, grid, entries)
        report = {"format": 1, "scene": context.scene.name, "size": camera.size, **figures}
        yield 0.97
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
