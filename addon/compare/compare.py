"""Writes the report on how OCCT's picture differs from EEVEE's, and why."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import bpy
import numpy as np

from ..audit.audit import Entry, audit_scene
from ..core.camera import OcctCamera
from ..core.color import from_srgb8, to_srgb8
from ..core.difference import heat_map
from ..core.json_files import Json
from ..core.model import OCCT, Channel, Lights, Look
from ..core.steps import Progress, Steps, within
from ..eevee.blender_side import Shot, render_shots
from ..eevee.labels import Labels, label_materials
from ..eevee.sent_textures import with_texture_pixels
from ..making.image_files import save_pixels
from ..output import first_release
from ..output.checksums import unchanged_files, write_index
from ..output.paths import resolve
from ..output.staging import staged_folder
from ..scene.plain_view import alters_colors, plain_view
from ..session.session import RenderJob, session
from ..session.settings import read_settings
from ..worker.calls import in_worker
from ..worker.scene_copy import OPENING_STAGE, SceneCopy, copy_scene
from ..worker.world_cube import WorldCopy, copy_node_world
from .advice import actions
from .causes import cause
from .measured_pixels import choose_pixels
from .report_page import write_page
from .route import RouteStep, draw_route, plan_route
from .scores import Pictures, measure

_FILES = "occt.png", "eevee.png", "difference.png", "report.html", "report.json"
MatchTrial = Callable[[RenderJob, SceneCopy, WorldCopy | None], Steps[RenderJob]]


def compare_scene(
    context: bpy.types.Context,
    camera: OcctCamera,
    directory: str,
    hidden: frozenset[int] = frozenset(),
    is_as_seen: bool = False,
    try_match: MatchTrial | None = None,
) -> Steps[Json]:
    """Write the report into `directory`, and give its figures.

    With `is_as_seen`, EEVEE has the scene's view transform. `try_match` gives a job as
    Match EEVEE would leave it, so that the report can say what that button gains.
    The first step reads the scene. Edits made after that do not reach the report.
    """
    with staged_folder(resolve(directory), _FILES, earlier_report) as folder, ExitStack() as copies:
        settings = read_settings(context.scene)
        layer, name = session().layer(context, settings), context.scene.name
        scene, names, world = layer.reader.scene, layer.reader.names, layer.reader.world
        look = replace(settings.look, channel=Channel.COMBINED, hidden_owners=hidden)
        pbr_look, entries = _as_pbr(look), audit_scene(context)
        pbr_entries = entries if pbr_look == look else audit_scene(context, pbr_look)
        shown, shown_request = layer.shown(context, settings)
        adjustments = layer.matched.describe(context.scene)
        painted = shown if layer.matched.painted_owners else None
        labelled = layer.matched.adjustments.hide_in(scene)
        # The causes are those of the artist's own scene. The match is one more, which works back.
        plain = settings.unmatched
        request = plain.bake_request(context, world)
        pbr_request = plain.bake_request(context, world, pbr_look.model)
        is_as_seen = is_as_seen and plain_view() is not None and alters_colors(context.scene)
        route = plan_route(scene, pbr_look, pbr_request.world, pbr_entries)
        copy = copies.enter_context(copy_scene(context))
        world_copy = copies.enter_context(copy_node_world(pbr_request.world, context.scene))

        provide = partial(session().bake_cache.provide, world_copy=world_copy)
        bake = yield from within(provide(request), 0, 0.03)
        shown_bake = yield from within(provide(shown_request), 0.03, 0.05)
        pbr_bake = yield from within(provide(pbr_request), 0.05, 0.1)
        job = RenderJob(layer.renderer, scene, camera, look, bake.environment)
        labels = label_materials(replace(job, scene=labelled), painted)
        yield Progress(0.1, "Choosing the pixels")
        measured = choose_pixels(camera, labels.pixels * labels.counted)
        yield 0.1
        shots = [Shot(camera.widened(scene.box()))]
        for removed in route.rendered.values():
            shots += [Shot(small.widened(scene.box()), removed) for small in measured.cameras]
        sent = with_texture_pixels(scene)
        rendering = in_worker(
            render_shots, copy, sent, pbr_look, pbr_request.world, shots, is_as_seen
        )
        rendered_at = 0.5 if try_match else 0.75
        (linear, *renders), seen, differing = yield from within(
            rendering, 0.1, rendered_at, OPENING_STAGE
        )

        look, pbr_look = (
            replace(either, hidden_owners=hidden | differing) for either in (look, pbr_look)
        )
        job = replace(job, look=look)
        pbr_job = replace(job, look=pbr_look, environment=pbr_bake.environment)
        occt = replace(job, scene=shown, environment=shown_bake.environment).draw().srgb8()
        eevee, grid = to_srgb8(linear) if seen is None else seen, measured.where
        matched = occt if adjustments else None
        if try_match and not adjustments and labels.counted.any():
            trial = yield from within(try_match(job, copy, world_copy), rendered_at, 0.75)
            matched = trial.draw().srgb8()
        yield Progress(0.76, "Measuring the causes")
        if differing - hidden:
            labels = label_materials(replace(job, scene=labelled), painted)
        yield 0.78
        steps = _first_steps(job, pbr_job, grid, from_srgb8(eevee[grid]), bool(adjustments))
        if seen is not None:
            steps.append(
                RouteStep(cause("VIEW_TRANSFORM"), pbr_job.draw_linear()[grid], linear[grid])
            )
        count = len(measured.cameras)
        by_code = {
            code: measured.gather(renders[index * count : (index + 1) * count])
            for index, code in enumerate(route.rendered)
        }
        walking = draw_route(route, by_code, measured, pbr_job, pbr_request, world_copy)
        steps += yield from within(walking, 0.8, 0.95, "Measuring the causes")
        left_out = sorted(names[uid] for uid in differing - hidden)
        head = {"format": 1, "scene": name, "size": camera.size, "left_out": left_out}
        head |= {"view_transform": "STANDARD" if seen is None else "SCENE", "matched": adjustments}
        writing = in_worker(
            _write_report,
            folder,
            head,
            labels,
            Pictures(occt, eevee, matched),
            steps,
            grid,
            entries,
        )
        return (yield from within(writing, 0.95, 1, "Writing the report"))


def _first_steps(
    job: RenderJob,
    pbr_job: RenderJob,
    grid: tuple[np.ndarray, ...],
    eevee: np.ndarray,
    is_matched: bool,
) -> list[RouteStep]:
    """Take the match, edges and Phong away. At full size, since edges are a pixel wide at any."""
    steps = []
    if is_matched:
        steps.append(RouteStep(cause("MATCH"), from_srgb8(job.draw().srgb8()[grid]), eevee))
    if job.look.edges:
        steps.append(
            RouteStep(cause("EDGES"), from_srgb8(job.draw(edges=False).srgb8()[grid]), eevee)
        )
    if job.look.model.is_phong:
        steps.append(RouteStep(cause("PHONG"), pbr_job.draw_linear()[grid], eevee))
    return steps


def _write_report(
    folder: Path,
    head: Json,
    labels: Labels,
    pictures: Pictures,
    steps: list[RouteStep],
    grid: tuple[np.ndarray, ...],
    entries: list[Entry],
) -> Json:
    """In the worker: score the pictures and write the files, which can take seconds."""
    figures, difference = measure(labels, pictures, steps, grid, entries)
    occt, eevee, _ = pictures
    for name, picture in (("occt", occt), ("eevee", eevee), ("difference", heat_map(difference))):
        save_pixels(picture, folder / f"{name}.png")
    report = head | figures
    report["actions"] = actions(report)
    write_page(report, folder)
    write_index(folder / "report.json", report)
    return report


def _as_pbr(look: Look) -> Look:
    """The look in PBR and without edges. The scene's lamps replace Phong's headlight."""
    if not look.model.is_phong:
        return replace(look, edges=False)
    lights = Lights.SCENE if look.lights == Lights.VIEWER else look.lights
    return replace(look, model=OCCT, lights=lights, edges=False)


def earlier_report(folder: Path) -> set[str]:
    return unchanged_files(folder / "report.json", first_release.report_files)
