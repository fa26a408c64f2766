"""Where OCCT would put things wrongly, given the file of Blender's stock exporter.

OCCT: RWGltf_GltfJsonParser::parseTransformationComponents decides whether a scale is even, and
RWGltf_CafReader.cxx applies an uneven one to the shapes.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from bpy.types import ArmatureModifier, Context, Object
from mathutils import Matrix

from ..compat.depsgraph import evaluated_depsgraph
from ..compat.stub_types import mesh_of
from ..core.findings import Finding
from ..core.message import Message
from ..core.model import Application
from ..scene.geometry.visibility import visible_objects
from ..scene.reader import SceneReader

_EXPORTERS_TOLERANCE = 2e-6  # a scale this near to 1 is written as 1
_OCCTS_TOLERANCE = 1e-7  # axes that differ by more make a scale uneven
_VISIBLY_UNEVEN = 1.001
_CHECKED_INSTANCES = 200  # of one object; rounding hits about every other one
# A part is garbled if single precision steps by more than this share of its size, and it is
# further from the origin than _FAR.
_COARSE_STEP, _FAR = 0.002, 100


class _Node(NamedTuple):
    owner: Object
    world: Matrix
    parent: Matrix | None
    is_fragile: bool  # OCCT 8.0 can apply an uneven scale only to one primitive with one user


def placement_findings(
    context: Context, reader: SceneReader, application: Application
) -> Iterator[Finding]:
    uneven = _unevenly_scaled(reader)
    for node in _nodes(context, reader):
        local = node.parent.inverted_safe() @ node.world if node.parent else node.world
        scale = [1 if abs(s - 1) <= _EXPORTERS_TOLERANCE else s for s in local.decompose()[2][:]]
        name, sizes = node.owner.name, np.abs(scale)
        if sizes.min() == 0:
            yield Finding("ZERO_SCALE", object=name)
        elif application == Application.MAYO and scale != [1, 1, 1]:
            uneven.pop(name, None)
            yield Finding("DROPPED_SCALE", object=name)
        elif sizes.max() > sizes.min() * _VISIBLY_UNEVEN:
            uneven[name] = None
        elif node.is_fragile and np.ptp(scale) > _OCCTS_TOLERANCE:
            yield Finding("ROUNDED_SCALE", object=name)
    yield from (Finding("NON_UNIFORM_SCALE", object=name) for name in uneven)
    yield from _far_findings(reader)
    for shown in visible_objects(context.view_layer).values():
        yield from _deformation_findings(shown)


def _unevenly_scaled(reader: SceneReader) -> dict[str, None]:
    """The names of objects that are stretched in world space, by shear or as instances too."""
    stretches = np.linalg.svd(reader.scene.matrices[:, :3, :3], compute_uv=False)
    is_uneven = stretches[:, 0] > stretches[:, 2] * _VISIBLY_UNEVEN
    owners = dict.fromkeys(reader.scene.layout.owner_of_row[is_uneven].tolist())
    return {reader.names[owner]: None for owner in owners}


def _nodes(context: Context, reader: SceneReader) -> Iterator[_Node]:
    """The exporter's nodes that hold faces, or have such nodes below them."""
    depsgraph, layout = evaluated_depsgraph(context), reader.scene.layout
    visible = visible_objects(context.view_layer)
    instances = Counter[Object]()
    for instance in depsgraph.object_instances:
        if instance.is_instance and instance.object.type == "MESH":
            owner, parent = instance.parent.original, instance.parent.matrix_world
            is_own_mesh = owner == instance.object.original and owner.type != "MESH"
            if owner.session_uid in visible and not is_own_mesh:
                instances[owner] += 1
                if instances[owner] <= _CHECKED_INSTANCES:
                    yield _Node(owner, instance.matrix_world.copy(), parent.copy(), True)

    shapes = dict(zip(layout.owner_of_row.tolist(), layout.shape_of_row.tolist(), strict=True))
    addresses = sorted(reader.shapes.mesh_addresses())
    address_of = dict(addresses)
    users = Counter(address for _, address in addresses)
    rows = np.bincount(layout.shape_of_row)
    parents: set[Object] = set()
    for uid in shapes:
        child = visible[uid]
        while (child := _exported_parent(child, visible)) and child not in parents:
            parents.add(child)
    for uid, owner in visible.items():
        if uid not in shapes and owner not in parents and owner.matrix_world.determinant():
            continue
        is_fragile = owner in parents or owner in instances
        if uid in shapes:
            is_shared = int(rows[shapes[uid]]) > 1 or users[address_of.get(uid, 0)] > 1
            is_fragile |= is_shared or len(layout.shapes[shapes[uid]].parts) > 1
        above = _exported_parent(owner, visible)
        if owner.type not in ("LIGHT", "CAMERA") or owner in parents:
            yield _Node(
                owner, owner.matrix_world, above.matrix_world if above else None, is_fragile
            )


def _exported_parent(child: Object, visible: dict[int, Object]) -> Object | None:
    parent = child.parent
    while parent and parent.session_uid not in visible:
        parent = parent.parent
    return parent


def _far_findings(reader: SceneReader) -> Iterator[Finding]:
    boxes = reader.scene.world_boxes().astype(np.float32)
    reach = np.abs(boxes).max(axis=(1, 2), initial=0)
    sizes = np.linalg.norm(boxes[:, 1] - boxes[:, 0], axis=1)
    is_garbled = (reach > _FAR) & (np.spacing(reach) > _COARSE_STEP * sizes)
    for owner in dict.fromkeys(reader.scene.layout.owner_of_row[is_garbled].tolist()):
        yield Finding("FAR_FROM_ORIGIN", object=reader.names[owner])


def _deformation_findings(shown: Object) -> Iterator[Finding]:
    if shown.parent_type == "BONE" and shown.parent and _is_posed(shown.parent, shown.parent_bone):
        yield Finding("BONE_PARENT", object=shown.name)
    if shown.type != "MESH":
        return
    for system in shown.particle_systems:
        if (system.settings.type, system.settings.render_type) == ("HAIR", "PATH"):
            yield Finding("UNSUPPORTED_OBJECT", Message("particle hair"), shown.name)
    for modifier in shown.modifiers:
        if isinstance(modifier, ArmatureModifier) and modifier.show_viewport and modifier.object:
            if _is_posed(modifier.object):
                yield Finding("SKIN", Message("its pose is ignored"), shown.name)
            elif not _is_same(modifier.object.matrix_world, Matrix()):
                yield Finding(
                    "SKIN", Message("its armature has moved, which misplaces it"), shown.name
                )
    keys = mesh_of(shown).shape_keys
    if keys and any(key.value != 0 and not key.mute for key in keys.key_blocks[1:]):
        yield Finding("SHAPE_KEYS", object=shown.name)


def _is_posed(armature: Object, only: str = "") -> bool:
    bones = (
        (bone for bone in armature.pose.bones if only in ("", bone.name)) if armature.pose else ()
    )
    return not all(_is_same(bone.matrix, bone.bone.matrix_local) for bone in bones)


def _is_same(first: Matrix, second: Matrix) -> bool:
    return np.allclose(np.array(first), np.array(second), atol=1e-5)
