"""Lists all that OCCT will lose of a scene."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import bpy
import numpy as np

from ..core.camera import DEFAULT_FIELD_OF_VIEW
from ..core.description import LampKind, OcctScene, Part
from ..core.doubled_faces import owners_with_doubled_faces
from ..core.finding_types import FINDING_TYPES, Cure, Rank, Remedy
from ..core.findings import Finding
from ..core.json_files import Json, read_json, write_json
from ..core.message import Message
from ..core.model import MAX_SHADOW_MAPS, Lights, Look, VisibleEdges
from ..fix.survey import Survey
from ..output.staging import staged_file
from ..scene.color_management import rec709_matrix
from ..scene.geometry.visibility import visible_objects
from ..scene.reader import SceneReader
from ..session.matched_scene import adjustment_for
from ..session.session import session
from ..session.settings import read_settings
from .application import application_findings
from .cures import cure_of, find_cures
from .eevee_settings import eevee_findings, view_findings
from .placement import placement_findings

# Comparing every pair of transparent objects is quadratic; this many are plenty to warn.
_MAX_BLENDED_ROWS = 2000
# Their detail names a second object, which is no reason to list them apart.
_NAMING_ANOTHER_OBJECT = "SHARED_MESH", "BLEND_ORDER", "DOUBLED_FACES"


@dataclass(frozen=True)
class Entry:
    """One line of the audit: a finding, and all objects that have it."""

    finding: Finding
    objects: tuple[str, ...]
    cure: Cure

    @property
    def is_fixable(self) -> bool:
        return self.cure.remedy == Remedy.FIX

    @property
    def rank(self) -> Rank:
        is_cured = self.cure.remedy in (Remedy.MATCHED, Remedy.EXPORT)
        return Rank.CURED if is_cured else self.finding.type.rank

    @property
    def message(self) -> str:
        others = len(self.objects) - 1 if self.finding.object else 0
        return self.finding.describe(self.cure.text, others)

    def as_json(self) -> Json:
        finding = self.finding
        return {
            "code": finding.code,
            "message": self.message,
            "object": self.objects[0] if self.objects else "",
            "material": finding.material,
            "objects": list(self.objects),
            "cure": self.cure.text,
            "fixable": self.is_fixable,
            "matched": self.cure.remedy == Remedy.MATCHED,
        }


def audit_scene(
    context: bpy.types.Context, look: Look | None = None, refused: dict[Finding, str] | None = None
) -> list[Entry]:
    """All findings, in the order of `FINDING_TYPES` so that those of one cause stand together.

    `refused` says why Fix has left findings that it seemed able to mend.
    """
    settings = read_settings(context.scene)
    layer, look = session().layer(context, settings), look or settings.look
    shown, _ = layer.shown(context, settings)
    reader, adjustments = layer.reader, layer.matched.entries_by_name(layer.reader)
    findings = [*reader.findings, *layer.matched.findings, *_surface_findings(reader)]
    findings += [
        *placement_findings(context, reader, look.application),
        *_shared_mesh_findings(reader),
        *_doubled_face_findings(reader),
    ]
    findings += application_findings(reader, look)
    if look.model.is_phong:
        findings = [found for found in findings if found.code != "METAL_ALPHA"]
    findings += _background_findings(context.scene)
    findings += eevee_findings(context, shown, look)
    if not layer.matched.adjustments:
        findings += view_findings(context.scene)
    findings += _working_space_findings(reader.scene)
    if look.lights != Lights.SCENE:
        findings = [
            found for found in findings if found.code not in ("AREA_LIGHT", "NEGATIVE_LIGHT")
        ]
    elif look.shadows:
        findings += _shadow_findings(context, reader)

    is_painted = layer.matched.cured_by_paint(reader)
    users = _users_of_materials(reader)
    cures = find_cures(Survey(context, reader), refused or {})
    groups: dict[tuple[Finding, Cure], dict[str, Finding]] = defaultdict(dict)
    for found in findings:
        detail = "" if found.code in _NAMING_ANOTHER_OBJECT else found.detail
        cure = cure_of(found, cures, adjustment_for(found, adjustments))
        if is_painted(found):
            cure = Cure(Remedy.MATCHED, Message("Match EEVEE has painted it as EEVEE shows it."))
        if found.code == "SEAM_EDGES" and look.visible_edges != VisibleEdges.ALL:
            cure = Cure(
                Remedy.EXPORT, Message("Export with OCCT Preview, which hides those lines.")
            )
        kind = replace(found, object="", detail=detail), cure
        groups[kind].setdefault(found.object, found)
    entries = []
    for (_, cure), group in groups.items():
        first = next(iter(group.values()))
        objects = tuple(group if first.object else sorted(users[first.material]))
        entries.append(Entry(first, objects, cure))
    return sorted(entries, key=lambda entry: list(FINDING_TYPES).index(entry.finding.code))


def write_findings(entries: list[Entry], filepath: str) -> None:
    with staged_file(filepath, Message("a list of findings"), _holds_findings) as path:
        write_json(path, {"findings": [entry.as_json() for entry in entries]})


def _holds_findings(path: Path) -> bool:
    is_blank = path.stat().st_size < 8 and path.read_bytes().strip() in (b"", b"{}", b"[]")
    return is_blank or read_json(path).keys() == {"findings"}


def _background_findings(scene: bpy.types.Scene) -> Iterator[Finding]:
    while scene := scene.background_set:  # it may have one of its own
        if any(member.type not in ("CAMERA", "ARMATURE") for member in scene.objects):
            yield Finding("BACKGROUND_SCENE", scene.name)


def _working_space_findings(scene: OcctScene) -> Iterator[Finding]:
    numbers = (
        "base_map" not in material.maps
        or material.base_color != (1, 1, 1)
        or any(material.emission)
        for material in scene.materials.values()
    )
    if rec709_matrix() is not None and any(numbers):
        yield Finding("WORKING_SPACE")


def _placed_shapes(scene: OcctScene) -> set[tuple[int, int]]:
    layout = scene.layout
    return set(zip(layout.shape_of_row.tolist(), layout.owner_of_row.tolist(), strict=True))


def _users_of_materials(reader: SceneReader) -> dict[str, set[str]]:
    users = defaultdict(set)
    for shape, owner in _placed_shapes(reader.scene):
        for _, key in reader.scene.layout.shapes[shape].parts:
            if key.uid:
                users[reader.scene.materials[key].name].add(reader.names[owner])
    return users


def _shared_mesh_findings(reader: SceneReader) -> Iterator[Finding]:
    first_users: dict[tuple[int, int], tuple[object, int]] = {}
    address_of = dict(sorted(reader.shapes.mesh_addresses()))
    for shape, owner in sorted(_placed_shapes(reader.scene)):
        for slot, (_, key) in enumerate(reader.scene.layout.shapes[shape].parts):
            first_key, first = first_users.setdefault(
                (address_of.get(owner, owner), slot), (key, owner)
            )
            if first_key != key and first != owner:
                yield Finding("SHARED_MESH", reader.names[first], reader.names[owner])


def _doubled_face_findings(reader: SceneReader) -> Iterator[Finding]:
    pairs = owners_with_doubled_faces(reader.scene)
    for owner, other in sorted(pairs | {pair[::-1] for pair in pairs}):
        template = "others of its own" if owner == other else "those of '{name}'"
        where = Message(template, name=reader.names[other])
        yield Finding("DOUBLED_FACES", where, reader.names[owner])


def _has_mirrored_uvs(part: Part) -> bool:
    assert part.uvs is not None
    first, second, third = part.uvs[part.triangles].swapaxes(0, 1)
    a, b = second - first, third - first
    areas = a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
    return bool(-areas[areas < 0].sum() > 0.01 * np.abs(areas).sum())


def _surface_findings(reader: SceneReader) -> Iterator[Finding]:
    scene, layout = reader.scene, reader.scene.layout
    blended = []
    for shape, owner in sorted(_placed_shapes(scene)):
        for part, key in layout.shapes[shape].parts:
            material = scene.materials[key]
            if "normal_map" in material.maps and _has_mirrored_uvs(part):
                mirrored = Finding(
                    "TANGENTS", Message("bumps are partly inverted where the UVs are mirrored")
                )
                yield replace(mirrored, object=reader.names[owner], material=material.name)
            if material.alpha_mode == "BLEND":
                blended.append(shape)

    rows = np.flatnonzero(np.isin(layout.shape_of_row, blended))[:_MAX_BLENDED_ROWS]
    names = [reader.names[owner] for owner in layout.owner_of_row[rows].tolist()]
    low, high = scene.world_boxes()[rows].swapaxes(0, 1)
    for index in range(1, len(rows)):
        overlaps = ((low[:index] <= high[index]) & (high[:index] >= low[index])).all(axis=1)
        if overlaps.any():
            yield Finding("BLEND_ORDER", names[int(overlaps.argmax())], names[index])


def _shadow_findings(context: bpy.types.Context, reader: SceneReader) -> Iterator[Finding]:
    visible = visible_objects(context.view_layer)
    for lamp in reader.scene.lamps:
        owner = visible[lamp.owner]
        if lamp.kind == LampKind.POINT and getattr(owner.data, "use_shadow", False):
            yield Finding("POINT_SHADOW", object=owner.name)
        elif lamp.casts_shadow and lamp.cone_angle > DEFAULT_FIELD_OF_VIEW + 1e-3:
            yield Finding("SPOT_SHADOW", object=owner.name)
    if sum(lamp.casts_shadow for lamp in reader.scene.lamps) > MAX_SHADOW_MAPS:
        yield Finding(
            "TOO_MANY_LAMPS",
            Message("only the first {count} shadow maps are previewed", count=MAX_SHADOW_MAPS),
        )
