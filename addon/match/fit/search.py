"""In the worker: finds the adjustments that come nearest to EEVEE's pictures."""

from dataclasses import dataclass, replace

import bpy
import numpy as np

from ...core.adjustments import Adjustments, MaterialAdjustment
from ...core.camera import OcctCamera
from ...core.color import ciede2000, from_srgb8, linear_to_lab, to_lab, to_srgb8
from ...core.description import OcctMaterial, OcctScene, Vector3
from ...core.lighting import active_lamps
from ...core.model import BakeParameters, Lights, Look
from ...core.phong import GLTF_AMBIENT, phong_material
from ...core.steps import Progress, Steps, within
from ...eevee.blender_side import BlenderSide
from ...eevee.sent_textures import with_texture_atlases
from ...eevee.views import View, small_camera
from ...fix.shader_inputs import has_no_surface
from ...render.bake import white_environment
from ...render.renderer import Renderer
from ...scene.world import WorldSource
from ...session.gpu_context import ensure_context
from ...session.session import RenderJob
from ...worker.scene_copy import SceneCopy, open_scene
from .fitting import (
    as_adjustment,
    factors_of,
    fit_all,
    fit_materials,
    least_roughness,
    light_adjustments,
    summed_table,
)
from .light_choices import light_forms, small_bake, world_forms
from .light_tables import environment_table, lamp_table, phong_ambient_table
from .problem import COLOR, LightTable, Problem, encode
from .samples import Surfaces, surface_points
from .targets import Targets, render_targets
from .trials import Trials

_DEFAULT_SUN_THRESHOLD = 10.0  # of a new world, which a studio HDRI gets
_SKY_GAINS = np.geomspace(0.125, 4, 41)  # the factors that are tried on the background
_SKY_PIXELS = 2000  # enough to judge them by
_WORTHWHILE_TINT = 0.5  # CIEDE2000 on the background
_SIDES_DISCOUNT = 6  # divides the other sides' weights in a second fit, so the camera has 90%


@dataclass(frozen=True)
class MatchTask:
    copy: SceneCopy
    scene: OcctScene  # with pixels in place of atlases
    camera: OcctCamera
    look: Look
    world: WorldSource  # the one that lights EEVEE
    cube: np.ndarray | None
    bake: BakeParameters
    glass: set[int]  # the uids of the materials that let light through
    scored_camera: OcctCamera | None  # for the picture that the result is scored against


@dataclass(frozen=True)
class Proposal:
    adjustments: Adjustments
    views: list[View]
    unshadowed: np.ndarray  # EEVEE from the camera, without shadows and rays
    differing: frozenset[int]  # the objects that neither side shows
    reference: np.ndarray | None  # EEVEE from `scored_camera`, just as the report renders it


def search(task: MatchTask) -> Steps[Proposal]:
    opened = open_scene(task.copy)
    look = replace(task.look, hidden_owners=opened.differing, antialiasing=False, edges=False)
    yield Progress(0.02, "Choosing the views")
    ensure_context()
    # OCCT draws fog and the like as solids, which would hide all that is to be matched.
    unseen = {
        key.uid: MaterialAdjustment(material.base_color, 0, 1, (0, 0, 0), alpha=0.0)
        for key, material in task.scene.materials.items()
        if key.uid in opened.blocks and has_no_surface(opened.blocks[key.uid])
    }
    job = RenderJob(
        Renderer(),
        Adjustments(unseen).apply(with_texture_atlases(task.scene)),
        task.camera,
        look,
        white_environment(task.bake),
    )
    points, is_covered = surface_points(replace(job, camera=small_camera(task.camera)))
    subject = _subject(points, is_covered) if is_covered.any() else job.scene.box().mean(axis=0)

    side = BlenderSide(opened, task.scene, replace(look, lights=Lights.SCENE), task.world)
    targets = yield from within(render_targets(side, job, subject, task.scored_camera), 0.03, 0.6)
    adjustments, views = Adjustments(), targets.views
    if any(view.labels.any() for view in views):
        yield Progress(0.6, "Fitting lights and materials")
        if task.cube is not None and not look.model.is_phong:
            job = replace(job, environment=small_bake(task.cube, task.bake))
        adjustments, score = yield from within(_fit(task, job, targets, subject), 0.6, 0.9)
        if score > views[0].score(replace(job, camera=views[0].camera).draw().srgb8()):
            # The other sides have gained at the camera's cost, so they get less of a say.
            others = [replace(view, weight=view.weight / _SIDES_DISCOUNT) for view in views[1:]]
            weighed = [replace(views[0], weight=1 - sum(other.weight for other in others)), *others]
            again = _fit(task, job, replace(targets, views=weighed), subject)
            adjustments, _ = yield from within(again, 0.9, 1)
    adjustments = replace(adjustments, materials=adjustments.materials | unseen)
    return Proposal(adjustments, views, targets.unshadowed, opened.differing, targets.reference)


def _subject(points: np.ndarray, is_covered: np.ndarray) -> np.ndarray:
    """The middle of what the camera looks at: near the picture's centre, and not the far floor."""
    height, width = is_covered.shape
    central = np.zeros_like(is_covered)
    central[height // 4 : -height // 4, width // 4 : -width // 4] = True
    return np.median(
        points[is_covered & central if (is_covered & central).any() else is_covered], 0
    )


def _sky_tint(task: MatchTask, linear: np.ndarray, seen: np.ndarray) -> Vector3:
    """The factor by which the background looks most as it does under the view transform."""
    if task.cube is None or not task.look.shows_environment or not len(linear):
        return 1.0, 1.0, 1.0
    step = len(linear) // _SKY_PIXELS + 1
    linear, seen = linear[::step], seen[::step]
    if task.world.kind == "COLOR":
        tint = (np.median(from_srgb8(seen), axis=0) + 1e-4) / (np.median(linear, axis=0) + 1e-4)
    else:
        errors = [
            ciede2000(linear_to_lab(linear * gain), to_lab(seen)).mean() for gain in _SKY_GAINS
        ]
        tint = np.full(3, _SKY_GAINS[np.argmin(errors + 1e-3 * np.abs(np.log(_SKY_GAINS)))])
    before, after = (
        ciede2000(linear_to_lab(linear * gain), to_lab(seen)).mean() for gain in (1, tint)
    )
    if after > before - _WORTHWHILE_TINT:
        return 1.0, 1.0, 1.0
    red, green, blue = tint.astype(float).clip(_SKY_GAINS[0], _SKY_GAINS[-1]).round(4).tolist()
    return red, green, blue


def _fit(
    task: MatchTask, job: RenderJob, targets: Targets, subject: np.ndarray
) -> Steps[tuple[Adjustments, float]]:
    """Fit lights and materials to the views. Gives the adjustments, and their camera's score."""
    keys, is_phong, views = list(job.scene.materials), job.look.model.is_phong, targets.views
    originals = {key.uid: material for key, material in job.scene.materials.items()}
    blended = {uid for uid, material in originals.items() if material.alpha_mode == "BLEND"}
    labels = np.unique(np.concatenate([view.labels.ravel() for view in views]))
    seen = dict.fromkeys(keys[label - 1].uid for label in labels[labels > 0])
    uids = [uid for uid in seen if uid not in blended]
    adjustments, offers = Adjustments(), list[dict[int, MaterialAdjustment]]()
    least: dict[int, float] = {}
    if uids:
        numbers = np.array([-1, *(uids.index(k.uid) if k.uid in uids else -1 for k in keys)])
        surfaces = Surfaces(job, views, numbers)
        if is_phong:
            originals = {
                uid: phong_material(material, job.look.application)[0]
                for uid, material in originals.items()
            }
        fitted = {uid: originals[uid] for uid in uids}
        prior = encode(np.array([factors_of(material) for material in fitted.values()]))
        # PBR cuts no hole into metal, so more of it would close a cut-out.
        may_be_metal = [is_phong or material.alpha_mode != "MASK" for material in fitted.values()]
        problem = Problem(surfaces.samples, prior, is_phong, most_metallic=np.array(may_be_metal))
        if not job.look.lets_lights_be_fitted:
            table = _fixed_light(job, views, surfaces)
            factors = fit_materials(problem, table)
        else:
            yield 0.1
            problem = replace(problem, under_white=surfaces.gather(targets.under_white))
            tint = _sky_tint(task, *targets.sky)
            choices = [
                list(world_forms(task.cube, task.bake, tint, _sun_threshold(task), surfaces))
            ]
            threshold = bpy.context.scene.eevee.light_threshold
            choices += light_forms(job.scene, surfaces, subject, threshold)
            factors, forms, gains = yield from within(fit_all(problem, choices), 0.3, 0.8)
            table = summed_table(forms, gains)
            bounds = np.broadcast_to(least_roughness(forms), len(uids))
            problem = replace(problem, least_roughness=bounds)
            # Blended materials have no samples, so they get what is usual among the others.
            least = dict.fromkeys(blended & seen.keys(), float(np.median(bounds)))
            least |= zip(uids, bounds.round(5).tolist(), strict=True)
            adjustments = light_adjustments(forms, gains).without_idle_lights(job.scene, job.look)
            job = replace(job, environment=forms[0].maps)
        offers.append(dict(zip(uids, map(as_adjustment, factors), strict=True)))
        offers.append(_with_patterned_glow(problem, table, fitted))
        offers += [_with_swatches(problem, table, fitted)] if is_phong else []
    trials = Trials(job, views, adjustments, least)
    for materials in filter(None, offers):
        trials.offer(materials)
    yield from within(trials.fit_transparent(task.glass, blended), 0.85, 1)
    return replace(adjustments, materials=trials.kept), trials.camera_score()


def _with_patterned_glow(
    problem: Problem, table: LightTable, materials: dict[int, OcctMaterial]
) -> dict[int, MaterialAdjustment]:
    """Another fit for those with a base texture, which now serves their emission too."""
    maps = (material.maps for material in materials.values())
    can = np.array(["base_map" in names and "emission_map" not in names for names in maps])
    if not can.any():
        return {}
    samples = replace(problem.samples, emission=problem.samples.color)
    rows = zip(materials, fit_materials(replace(problem, samples=samples), table), can, strict=True)
    return {
        uid: replace(as_adjustment(row), is_patterned=True) for uid, row, is_own in rows if is_own
    }


def _with_swatches(
    problem: Problem, table: LightTable, materials: dict[int, OcctMaterial]
) -> dict[int, MaterialAdjustment]:
    """Another fit in Phong for those without textures, in which ambient light takes their color.

    Otherwise it adds the same grey to all, and nothing can be darker than that.
    """
    specular = table.specular - phong_ambient_table(problem.samples).specular
    factors = fit_materials(problem, LightTable(table.diffuse + GLTF_AMBIENT, specular))
    factors[:, COLOR] = from_srgb8(to_srgb8(factors[:, COLOR]))  # as the texture holds it
    return {
        uid: replace(as_adjustment(row), has_swatch=True)
        for (uid, material), row in zip(materials.items(), factors, strict=True)
        if not material.maps
    }


def _sun_threshold(task: MatchTask) -> float:
    world = bpy.context.scene.world
    return world.sun_threshold if world and task.world.kind != "FILE" else _DEFAULT_SUN_THRESHOLD


def _fixed_light(job: RenderJob, views: list[View], surfaces: Surfaces) -> LightTable:
    """All light as one table, where the application decides it. A headlight moves with the view."""
    samples, is_phong = surfaces.samples, job.look.model.is_phong
    table = (
        phong_ambient_table(samples) if is_phong else environment_table(job.environment, samples)
    )
    for index, view in enumerate(views):
        lamps = active_lamps(job.scene, view.camera, job.look)
        of_view = lamp_table(lamps, samples, is_phong).scaled(samples.view == index)
        table = LightTable(table.diffuse + of_view.diffuse, table.specular + of_view.specular)
    return table
