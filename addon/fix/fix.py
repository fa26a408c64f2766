"""Has the worker bake and check, and only then replaces, so that a cancel leaves no trace."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field

import bpy
from bpy.types import ID, Context, Material, Mesh, Object

from ..compat.depsgraph import evaluated_depsgraph
from ..compat.stub_types import mesh_of
from ..core.steps import Steps, Waiting
from ..scene.blocks import NewBlocks
from ..session.modes import object_mode
from ..session.session import session
from ..worker.calls import in_worker
from ..worker.scene_copy import copy_scene
from .baking import Bake, bake_candidates
from .candidates import Candidate, find_candidates
from .plain_material import swap_in_plain_materials
from .replacement import copy_with_mesh, replace_objects
from .unwrap import replace_uv_maps


@dataclass
class FixResult:
    fixed: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # each says why
    blurred: list[str] = field(default_factory=list)

    def skip(self, name: str, reason: str) -> None:
        self.skipped.append(f"'{name}' {reason}")


def fix_scene(
    context: Context, size: int, must_wait: Callable[[], bool] = lambda: False
) -> Steps[FixResult]:
    """Bake and replace all that can be. Nothing is replaced for as long as `must_wait` says."""
    result, passed = FixResult(), []
    with ExitStack() as stack:
        with object_mode(from_any_mode=True):
            candidates, skipped = find_candidates(context)
            copy = stack.enter_context(copy_scene(context)) if candidates else None
            ceiling = float(session().layer(context).reader.scene.box()[1, 2])
        if copy:
            bakes = yield from in_worker(bake_candidates, copy, candidates, size, ceiling)
            passed, skipped = bakes.passed, skipped | bakes.skipped
    for name, reason in skipped.items():
        result.skip(name, reason)
    while passed and must_wait():
        yield Waiting(1)
    if passed:
        with object_mode(from_any_mode=True), NewBlocks() as new:
            meshes = _mended_meshes(context, candidates, passed, new, result)
            _replace(context, meshes, new, result)
    return result


def _mended_meshes(
    context: Context, baked: list[Candidate], bakes: list[Bake], new: NewBlocks, result: FixResult
) -> dict[Object, Mesh]:
    """A mesh with plain materials for each baked object that has not changed since its bake."""
    then = {each.uid: each for each in baked}
    now = {each.uid: each for each in find_candidates(context)[0]}
    objects = {each.session_uid: each for each in bpy.data.objects}
    materials = {each.session_uid: each for each in bpy.data.materials}
    meshes: dict[Object, Mesh] = {}
    for bake in bakes:
        unchanged = [uid for uid in bake.objects if then[uid].is_same(now.get(uid))]
        for uid in bake.objects:
            if uid not in unchanged:
                result.skip(then[uid].name, "was changed while Fix ran; run it again")
        if not unchanged:
            continue
        slots = [materials.get(uid) for uid in then[unchanged[0]].materials]
        mesh = _applied_mesh(objects[unchanged[0]], slots, new)
        replace_uv_maps(mesh, bake.uvs)
        swap_in_plain_materials(mesh, {materials[u]: own for u, own in bake.inputs.items()}, new)
        meshes |= {objects[uid]: mesh for uid in unchanged}
        if bake.warning:
            result.blurred.append(bake.warning)
    return meshes


def _applied_mesh(original: Object, materials: Sequence[Material | None], new: NewBlocks) -> Mesh:
    """The object's mesh with all modifiers applied: a mirror or array would repeat the new UVs."""
    depsgraph = evaluated_depsgraph(bpy.context)
    mesh = new.own(
        bpy.data.meshes.new_from_object(
            original.evaluated_get(depsgraph), preserve_all_data_layers=True, depsgraph=depsgraph
        )
    )
    mesh.name = f"{original.name} (OCCT)"
    for slot, material in enumerate(materials[: len(mesh.materials)]):
        mesh.materials[slot] = material
    return mesh


def _replace(
    context: Context, meshes: dict[Object, Mesh], new: NewBlocks, result: FixResult
) -> None:
    copies = {
        original: new.own(copy_with_mesh(original, mesh)) for original, mesh in meshes.items()
    }
    if not copies:
        return
    for original in replace_objects(context, copies):
        result.skip(
            original.name,
            "cannot be replaced without changing its particles, its children, or what picks "
            "or instances it; make those real first",
        )
        del copies[original]
    new.keep(block for copy in copies.values() for block in _blocks_of(copy))
    result.fixed = [copy.name for copy in copies.values()]


def _blocks_of(copy: Object) -> list[ID]:
    materials = [
        material for material in mesh_of(copy).materials if material and material.node_tree
    ]
    nodes = [node for material in materials for node in material.node_tree.nodes]
    used = [getattr(node, name, None) for node in nodes for name in ("image", "node_tree")]
    return [copy, copy.data, *materials, *filter(None, used)]
