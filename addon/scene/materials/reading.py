"""Reads a material once, for preview and audit alike: what OCCT keeps, and what it loses."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import bpy

from ...compat import versions
from ...core.description import AlphaMode, MaterialKey, OcctMaterial, OcctTexture, Vector3
from ...core.findings import Finding
from ...core.message import Message
from ..blocks import uid_of
from ..nodes import all_trees, uses_nodes
from .graph import MaterialGraph
from .inputs import LUMINANCE, ExportedInput
from .losses import find_losses, range_findings, uv_maps_in_use
from .textures import Fills, TextureStore

_WHITE = (1.0, 1.0, 1.0)


@dataclass
class MaterialReading:
    tiles: dict[int, OcctMaterial]  # by UDIM number; a plain material is tile 0
    findings: list[Finding] = field(default_factory=list)
    uv_maps: set[str] = field(default_factory=set)  # "" is the mesh's active render map
    tree_uids: set[int] = field(default_factory=set)
    image_uids: set[int] = field(default_factory=set)

    @property
    def is_textured(self) -> bool:
        return any(material.maps for material in self.tiles.values())


def read_material(material: bpy.types.Material, store: TextureStore) -> MaterialReading:
    plain = OcctMaterial(
        material.name, double_sided=not material.use_backface_culling, is_defined=True
    )
    if material.is_missing:
        return MaterialReading({0: plain}, [Finding("BROKEN_LINK", material.name, "", plain.name)])
    if not uses_nodes(material):
        color = _clamped(material.diffuse_color[:])
        metallic, roughness = _unit(material.metallic), _unit(material.roughness)
        plain = replace(plain, base_color=color, metallic=metallic, roughness=roughness)
        if _is_all_gltf_defaults(plain):
            return MaterialReading(
                {0: OcctMaterial(plain.name)}, [Finding("DEFAULT_MATERIAL", material=plain.name)]
            )
        found = range_findings({"Metallic": material.metallic, "Roughness": material.roughness})
        return MaterialReading(
            {0: plain}, [replace(finding, material=plain.name) for finding in found]
        )

    graph = MaterialGraph(material)
    inputs = graph.read_inputs()
    kept = _with_factors(plain, graph, inputs)
    # Without a Principled BSDF, the exporter makes an emitter's base color black.
    has_lost_base = graph.principled is None and any(kept.emission)
    used = {
        name: read for name, read in inputs.items() if read.image and name != "Emission Strength"
    }
    images = {read.image for read in used.values()}
    findings = find_losses(graph, inputs, kept)
    tiled = next((read.image for read in used.values() if read.image.source == "TILED"), None)
    # The exporter writes a factor that is out of range, even if OCCT then takes it as 1.
    scalars = (inputs[name].factor for name in ("Metallic", "Roughness", "Alpha") if name in inputs)
    writes_factor = any(factor not in (None, 1) for factor in scalars)
    tiles = {}
    numbers = [tile.number for tile in tiled.tiles] if tiled else [0]
    for tile in numbers:
        maps = _read_maps(used, store, tile, findings)
        if not any(kept.emission):
            maps.pop("emission_map", None)
        tiles[tile] = replace(kept, maps=maps)
        if has_lost_base:
            tiles[tile] = replace(tiles[tile], base_color=(0, 0, 0))
        elif _is_all_gltf_defaults(tiles[tile]) and not (
            writes_factor or _writes_pbr_texture(used, findings)
        ):
            tiles[tile] = OcctMaterial(plain.name)
            if not findings and not graph.problems:
                findings.append(Finding("DEFAULT_MATERIAL"))
    return MaterialReading(
        tiles,
        [replace(found, material=plain.name) for found in dict.fromkeys(graph.problems + findings)],
        uv_maps_in_use(graph, list(used.values())),
        {uid_of(tree) for tree in all_trees(material.node_tree)},
        {image.session_uid for image in images},
    )


def has_texture_conflicts(materials: Iterable[OcctMaterial]) -> bool:
    """True if an image serves as both color and data."""
    uses = {(t.file or t, t.is_srgb) for material in materials for t in material.maps.values()}
    return len(uses) > len(dict(uses))


def share_textures(
    materials: dict[MaterialKey, OcctMaterial], order: list[MaterialKey]
) -> list[Finding]:
    """Give all users of an image the texture of its first use, whether that is color or data.

    OCCT: OpenGl_AspectsTextureSet::build shares textures by the id that XCAFPrs_Texture gives them.
    """
    loaded: dict[object, OcctTexture] = {}
    findings = []
    for key in sorted(order, key=lambda key: materials[key].alpha_mode == "BLEND"):
        material = materials[key]
        for name, texture in material.maps.items():
            first = loaded.setdefault(texture.file or texture, texture)
            if first.is_srgb != texture.is_srgb:
                materials[key] = replace(materials[key], maps=materials[key].maps | {name: first})
                why = Message(
                    "image '{name}' serves as both color and data, and is misread as one",
                    name=texture.name,
                )
                findings.append(Finding("COLOR_SPACE", why, material=material.name))
    return findings


def _is_all_gltf_defaults(kept: OcctMaterial) -> bool:
    """True if the exporter writes no PBR block for it, which OCCT takes for no material at all.

    OCCT: RWGltf_GltfJsonParser::gltfParsePbrMaterial.
    """
    factors = *kept.base_color, kept.alpha, kept.metallic, kept.roughness
    return set(factors) == {1} and kept.maps.keys().isdisjoint(("base_map", "metal_rough_map"))


def _writes_pbr_texture(used: dict[str, ExportedInput], findings: list[Finding]) -> bool:
    """True if the exporter writes a base or metal texture, whether or not OCCT can show it.

    Where it fills other channels with white, a white pixel stands in for an image that is missing.
    """
    has_white = ("Metallic" in used) != ("Roughness" in used)
    has_white |= "Alpha" in used and versions.EXPORTER_WHITENS_ALPHA_IMAGES
    images = (used[name].image for name in ("Base Color", "Metallic", "Roughness") if name in used)
    return has_white or any(
        Finding("MISSING_IMAGE", image.name) not in findings for image in images
    )


def _unit(value: float) -> float:
    return min(max(value, 0.0), 1.0) if math.isfinite(value) else 1.0


def _clamped(color: Sequence[float]) -> Vector3:
    return _unit(color[0]), _unit(color[1]), _unit(color[2])


def _with_factors(
    plain: OcctMaterial, graph: MaterialGraph, inputs: dict[str, ExportedInput]
) -> OcctMaterial:
    """Add the constants that reach OCCT, which resets a color that is out of range.

    OCCT: RWGltf_GltfJsonParser::gltfParsePbrMaterial reads these, and no extension.
    """

    def factor(name: str, default: Any) -> Any:
        value = inputs[name].factor if name in inputs else None
        return default if value is None else value

    color, alpha = factor("Base Color", _WHITE), factor("Alpha", 1.0)
    if not graph.unlit_color:
        color = _clamped(color)
    if not all(0 <= value <= 1 for value in (*color, alpha)):
        color, alpha = _WHITE, 1.0
    mode, cutoff = _alpha_mode(graph, inputs.get("Alpha"))
    kept = replace(plain, base_color=color, alpha=alpha, alpha_mode=mode, alpha_cutoff=cutoff)
    if graph.unlit_color:
        return replace(kept, roughness=0.9)

    emission = (0.0, 0.0, 0.0)
    if "Emission Color" in inputs:
        emission = tuple(
            factor("Emission Strength", 1.0) * c for c in factor("Emission Color", _WHITE)
        )
    if not all(0 <= value < math.inf for value in emission):
        emission = (0.0, 0.0, 0.0)
    strength = max(*emission, 1.0)
    ior = graph.principled.input("IOR").socket.default_value if graph.principled else kept.ior
    return replace(
        kept,
        metallic=_unit(factor("Metallic", 1.0)),
        roughness=_unit(factor("Roughness", 1.0)),
        emission=_clamped([value / strength for value in emission]),
        emission_strength=strength,
        ior=min(max(ior, 1.0), 3.0),
        double_sided=kept.double_sided and not _exports_volume(graph),
    )


def _exports_volume(graph: MaterialGraph) -> bool:
    """True if the material has a thickness, for which the exporter makes it single-sided."""
    thickness = graph.group_input("Thickness")
    return thickness is not None and (
        thickness.socket.is_linked or thickness.socket.default_value != 0
    )


def _alpha_mode(graph: MaterialGraph, alpha: ExportedInput | None) -> tuple[AlphaMode, float]:
    if alpha is None:
        return "OPAQUE", 0.5
    if alpha.cutoff is not None:
        return "MASK", alpha.cutoff
    if alpha.factor == 0:
        return "MASK", 0.5
    is_constant = not alpha.understood and graph.source(alpha.ref, "MATH") is None
    if alpha.factor == 1 and (is_constant or versions.EXPORTER_TRUSTS_ALPHA_FACTOR):
        return "OPAQUE", 0.5
    return "BLEND", 0.5


def _read_maps(
    used: dict[str, ExportedInput], store: TextureStore, tile: int, findings: list[Finding]
) -> dict[str, OcctTexture]:
    def whole(name: str) -> Fills:
        return {channel: (used[name].image, channel) for channel in range(4) if name in used}

    def single(name: str, channel: int, default: int) -> Fills:
        return {channel: (used[name].image, used[name].channel(default))} if name in used else {}

    base = whole("Base Color") | single("Alpha", 3, LUMINANCE)
    if "Alpha" in used and versions.EXPORTER_WHITENS_ALPHA_IMAGES:
        base = dict.fromkeys(range(3)) | base
    metal_rough = single("Roughness", 1, 1) | single("Metallic", 2, 2)
    if metal_rough:
        metal_rough = dict.fromkeys((1, 2)) | metal_rough
    occlusion = single("Occlusion", 0, 0)
    packed = occlusion | metal_rough
    if (
        occlusion
        and metal_rough
        and len({fill[0].size[:] for fill in packed.values() if fill}) == 1
    ):
        occlusion = metal_rough = packed
    # In the order that OCCT loads them.
    recipes = {
        "base_map": (base, True),
        "emission_map": (whole("Emission Color"), True),
        "occlusion_map": (occlusion, False),
        "normal_map": (whole("Normal"), False),
        "metal_rough_map": (metal_rough, False),
    }
    maps = {name: store.texture(*recipe, tile, findings) for name, recipe in recipes.items()}
    return {name: texture for name, texture in maps.items() if texture is not None}
