"""What Phong shading, edges and Mayo do to a scene."""

from collections.abc import Iterator

import numpy as np

from ..core.description import Part
from ..core.findings import Finding
from ..core.model import Application, Lights, Look
from ..scene.reader import SceneReader


def application_findings(reader: SceneReader, look: Look) -> Iterator[Finding]:
    scene, layout = reader.scene, reader.scene.layout
    if look.model.is_phong:
        if reader.world.kind != "NONE" and scene.materials:
            yield Finding("PHONG_REFLECTIONS")
        for material in scene.materials.values():
            if "metal_rough_map" in material.maps:
                yield Finding("PHONG_TEXTURE", material=material.name)
        if look.lights == Lights.SCENE:
            for lamp in scene.lamps:
                yield Finding("PHONG_INTENSITY", object=reader.names[lamp.owner])
    if look.edges:
        has_seams = [any(_has_seams(part) for part, _ in shape.parts) for shape in layout.shapes]
        owners = layout.owner_of_row[np.array(has_seams, bool)[layout.shape_of_row]]
        yield from (
            Finding("SEAM_EDGES", object=reader.names[uid])
            for uid in dict.fromkeys(owners.tolist())
        )
    if look.application == Application.MAYO and scene.materials:
        yield Finding("Y_UP")


def _has_seams(part: Part) -> bool:
    """True if two boundary edges lie on each other: a seam, and not an open border."""
    middles = part.positions[part.boundary].sum(axis=1)
    return len(np.unique(middles, axis=0)) < len(middles)
