"""Writes the report on how OCCT's picture differs from EEVEE's, and why."""

import math
from dataclasses import replace
from pathlib import Path

import bpy

from ..audit.audit import audit_scene
from ..core.camera import Camera
from ..core.color import from_srgb8, to_srgb8
from ..core.difference import heat_map
from ..core.json_files import Json
from ..core.model import OCCT, Channel, Lights, Look
from ..core.steps import Steps, within
from ..output import first_release
from ..output.checksums import unchanged_files, write_index
from ..output.staging import resolve, staged_folder
from ..scene.image_files import save_pixels
from ..session.session import session
from .blender_side import BlenderSide
from .causes import cause
from .report_page import write_page
from .scores import label_materials, measure
from .walk import Step, walk

_FILES = "occt.png", "eevee.png", "difference.png", "report.html", "report.json"
_MEASURED_PIXELS = 45_000  # shares are means, which need no more


def compare_scene(
    context: bpy.types.Context, camera: Camera, directory: str, hidden: frozenset[int] = frozenset()
) -> Steps[Json]:
    with staged_folder(resolve(directory), _FILES, earlier_report) as folder:
        job = yield from within(session().render_job(context, camera), 0, 0.05)
        job = replace(job, look=replace(job.look, channel=Channel.COMBINED, hidden_owners=hidden))
        occt, labels, entries = job.draw().srgb8(), label_materials(job), audit_scene(context)
        look = _as_pbr(job.look)
        request = session().layer(context).request(context, look.model)
        result = yield from within(session().bake_cache.provide(request), 0.05, 0.1)
        pbr_job = replace(job, look=look, environment=result.environment)
        yield 0.1
        side = BlenderSide(context, pbr_job, request.world)
        eevee = to_srgb8(side.render(camera.fitted(job.scene.box())))

        step = math.ceil(math.sqrt(math.prod(camera.size) / _MEASURED_PIXELS)) | 1
        step = step if step <= min(camera.size) else 1
        small = camera.every(step)
        grid = tuple(slice(step // 2, count * step, step) for count in small.size[::-1])
        steps, sampled = [], from_srgb8(eevee[grid])
        # At full size, since edges are a pixel wide at any.
        if job.look.edges:
            steps.append(
                Step(cause("EDGES"), from_srgb8(job.draw(edges=False).srgb8()[grid]), sampled)
            )
        if job.look.model.is_phong:
            steps.append(Step(cause("PHONG"), pbr_job.draw_linear()[grid], sampled))
        pbr_entries = entries if look == job.look else audit_scene(context, look)
        steps += yield from within(walk(side, small, request, pbr_entries), 0.4, 0.95)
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


def _as_pbr(look: Look) -> Look:
    """Phong's headlight has no counterpart in EEVEE, which therefore keeps the scene's lamps."""
    if not look.model.is_phong:
        return replace(look, edges=False)
    lights = Lights.SCENE if look.lights == Lights.VIEWER else look.lights
    return replace(look, model=OCCT, lights=lights, edges=False)


def earlier_report(folder: Path) -> set[str]:
    return unchanged_files(folder / "report.json", first_release.report_files)
