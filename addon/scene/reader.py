"""Keeps a description of one view layer up to date, rereading only what changed."""

from dataclasses import replace

import bpy

from ..core.description import OcctScene
from ..core.finding_types import Rank
from ..core.findings import Finding, count_large_losses
from ..core.message import Message
from ..core.model import MAX_LAMPS
from .blocks import uid_of
from .changes import Changes
from .geometry.objects import ObjectCache
from .geometry.shapes import ShapeCache
from .geometry.visibility import is_for_render
from .images import ImageWatch
from .materials.atlases import NewAtlas
from .materials.reading import has_texture_conflicts, share_textures
from .materials.textures import TextureStore
from .world import WorldSource, read_world


class SceneReader:
    def __init__(self, largest_texture: int, new_atlas: NewAtlas) -> None:
        self.changes = Changes(everything=True)
        self.frame: float | None = None  # the one up to which `changes` is complete
        self.images = ImageWatch()
        self.shapes = ShapeCache(TextureStore(self.images, largest_texture, new_atlas))
        self.objects = ObjectCache(self.shapes)
        self.scene = OcctScene({}, {}, {}, ())
        self.world = WorldSource()
        self.findings: list[Finding] = []  # what reading the scene has shown to be lost, each once
        self.problems: list[Finding] = []
        self.large_losses: dict[str, str] = {}
        self._material_findings: list[Finding] = []
        self._has_texture_conflicts = False

    @property
    def names(self) -> dict[int, str]:
        """The names of the visible objects, by uid."""
        return self.objects.names

    def split_like_exporter(self, is_on: bool) -> None:
        """Split vertices wherever the exporter does, which only edges show. Less is faster."""
        if is_on != self.shapes.splits_like_exporter:
            self.shapes.splits_like_exporter = is_on
            self.invalidate()

    def follow(self, depsgraph: bpy.types.Depsgraph) -> None:
        """Note what has changed with a new frame."""
        self.changes.record(depsgraph, is_new_frame=True)
        self.frame = depsgraph.scene_eval.frame_float

    def invalidate(self) -> None:
        """Read everything again at the next update, the meshes too."""
        sources = {source for source, _ in self.shapes.mesh_addresses()}
        self.changes = Changes(everything=True, reshaped=sources)

    def update(
        self, depsgraph: bpy.types.Depsgraph, is_exact: bool, polls_images: bool = True
    ) -> None:
        """Bring `scene` and `world` up to date.

        Operators and renders ask for an exact update. The viewport does not: it leaves out the
        faces that Edit Mode hides, and checks large painted images only now and then.
        """
        # While an animation renders, Blender moves the viewport's scene along and calls no handler.
        if (frame := depsgraph.scene_eval.frame_float) != self.frame:
            self.invalidate()
            self.frame = frame
        changes, self.changes = self.changes, Changes()
        if self.shapes.skips_hidden_faces == is_exact:
            self.shapes.skips_hidden_faces = not is_exact
            changes.reshaped |= self.shapes.edited_sources()
        try:
            self._apply(changes, depsgraph, is_exact, polls_images)
        except BaseException:
            # Half-applied changes would leave the caches wrong for good, so start them anew.
            self.shapes = self.shapes.emptied()
            self.objects = ObjectCache(self.shapes)
            self.changes = Changes(everything=True)
            raise

    def _apply(
        self, changes: Changes, depsgraph: bpy.types.Depsgraph, is_exact: bool, polls_images: bool
    ) -> None:
        shapes, objects = self.shapes, self.objects
        images = self.world.image_uids | shapes.image_uids
        self.images.suspects_edit |= changes.everything or bool(images & changes.shading)
        edited = changes.shading
        if polls_images or edited or changes.everything:
            edited = edited | self.images.poll(images, is_exact)

        is_render = shapes.reads_evaluated = is_for_render(depsgraph)
        world = (depsgraph.scene_eval if is_render else depsgraph.scene).world
        world_uid = uid_of(world) if world else 0
        world_parts = {world_uid, *self.world.tree_uids, *self.world.image_uids}
        has_new_world = (
            changes.everything or world_uid != self.world.uid or bool(edited & world_parts)
        )
        if has_new_world:
            self.world = read_world(world, self.images)

        before, outdated = (shapes.material_reads, objects.material_changes), set[int]()
        if edited or changes.everything:
            outdated = shapes.reread_materials(None if changes.everything else edited, depsgraph)
        if outdated or has_new_world or edited or changes.are_edits or changes.visibility:
            objects.update(depsgraph, changes, outdated)
            self._describe(before != (shapes.material_reads, objects.material_changes))

    def _describe(self, materials_changed: bool) -> None:
        objects, before = self.objects, self.scene
        owners = sorted(objects.noteworthy, key=lambda uid: (objects.order.get(uid, 0), uid))
        noteworthy = [objects.noteworthy[uid] for uid in owners]
        lamps = tuple(lamp for reading in noteworthy for lamp in reading.lamps)
        areas = tuple(light for reading in noteworthy for light in reading.area_lights)
        is_rearranged = objects.placements is not before.placements
        is_rearranged |= objects.order is not before.order
        scene = before
        if is_rearranged or lamps != before.lamps or areas != before.area_lights:
            scene = OcctScene(objects.placements, objects.order, before.materials, lamps, areas)
        # Where an image is both color and data, the order of the objects decides which it is.
        if materials_changed or (is_rearranged and self._has_texture_conflicts):
            scene = self._with_materials(scene)
        self.scene = scene

        found = [*self.world.findings, *self._material_findings]
        found += [finding for reading in noteworthy for finding in reading.findings]
        found += objects.missing_collections
        if len(lamps) > MAX_LAMPS:
            found.append(
                Finding(
                    "TOO_MANY_LAMPS",
                    Message("only the first {count} lights are previewed", count=MAX_LAMPS),
                )
            )
        if (found := list(dict.fromkeys(found))) != self.findings:
            self.findings, self.large_losses = found, count_large_losses(found)
            self.problems = [finding for finding in found if finding.type.rank == Rank.BROKEN]

    def _with_materials(self, scene: OcctScene) -> OcctScene:
        readings = self.shapes.materials
        keys = sorted(self.objects.materials)
        materials = {key: readings[key.uid].tiles[key.tile] for key in keys}
        in_use = dict.fromkeys(key.uid for key in materials)
        self._material_findings = [found for uid in in_use for found in readings[uid].findings]
        self._has_texture_conflicts = has_texture_conflicts(materials.values())
        if self._has_texture_conflicts:
            self._material_findings += share_textures(materials, scene.layout.material_keys)
        return scene if materials == scene.materials else replace(scene, materials=materials)
