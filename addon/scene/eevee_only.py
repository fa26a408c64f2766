"""Finds the settings that change EEVEE's picture, and that neither glTF nor OCCT knows of.

The audit names each. The report switches each off in the worker, to measure what it does.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple, cast

import bpy
from bpy.types import Depsgraph, Light, Object, Scene, ViewLayer, bpy_struct

from ..compat import versions
from ..core.findings import Finding
from ..core.message import Message
from .geometry.instances import instances_with_owners
from .geometry.visibility import is_helper
from .nodes import uses_nodes

# In the order in which the report takes them away.
EEVEE_ONLY_CODES = (
    *("LAYER_OVERRIDE", "LAYER_FILTER", "WORLD_VOLUME", "RAY_VISIBILITY", "LIGHT_LINKING"),
    *("LIGHT_INFLUENCE", "SPOT_SHAPE", "LIGHT_LIMIT", "SHADOWLESS_OBJECT"),
)
_UNEVEN = 1.01  # the ratio of two axes' scale from which a spot's cone is visibly another


class Setting(NamedTuple):
    finding: Finding
    holder: bpy_struct
    name: str  # of the holder's property
    neutral: object  # the value with which EEVEE does as OCCT
    hidden: int = 0  # the uid of the object that it hides from the camera, if it does


def eevee_only_settings(depsgraph: Depsgraph, owners: Collection[Object]) -> list[Setting]:
    """Find such settings on the scene, its view layer, and all that these objects show."""
    settings = [*_layer_settings(depsgraph.view_layer), *_scene_settings(depsgraph.scene)]
    seen: set[tuple[Object, Object]] = set()
    for instance, owner, source in instances_with_owners(depsgraph):
        shown = instance.object
        if (owner, source) in seen or shown.type not in ("MESH", "LIGHT"):
            continue
        seen.add((owner, source))
        if owner not in owners or is_helper(source):
            continue
        # An instance has some of its instancer's settings. `shown` has those that EEVEE reads.
        for holder in dict.fromkeys((source, owner)):
            if shown.type == "LIGHT":
                settings += _light_ray_settings(shown, holder, owner.name)
            else:
                settings += _surface_settings(shown, holder, owner)
        if shown.type == "LIGHT":
            linked = owner if versions.EEVEE_LINKS_LIGHTS_BY_INSTANCER else source
            settings += _linking_settings(linked, owner.name)
            settings += _light_settings(source, owner.name)
    with_faces = {owner for owner, _ in seen if owner in owners and owner.type != "LIGHT"}
    return [*settings, *_holdout_settings(depsgraph.view_layer, with_faces)]


def _layer_settings(layer: ViewLayer) -> Iterator[Setting]:
    overrides = {"material_override": "Material Override", "world_override": "World Override"}
    for name in overrides:
        if versions.EEVEE_OBEYS_OVERRIDES and (block := getattr(layer, name)):
            what = f"{Message(overrides[name])} '{block.name}'"
            yield Setting(Finding("LAYER_OVERRIDE", what), layer, name, None)
    for name, label in (("use_sky", "Environment"), ("use_solid", "Surfaces")):
        if not getattr(layer, name):
            yield Setting(Finding("LAYER_FILTER", Message(label)), layer, name, True)


def _scene_settings(scene: Scene) -> Iterator[Setting]:
    limits = {
        "clamp_surface_direct": ("clamp of direct light", 0.0),
        "direct_light_intensity": ("intensity of direct light", 1.0),
        "indirect_light_intensity": ("intensity of indirect light", 1.0),
    }
    for name, (label, neutral) in limits.items():
        if getattr(scene.eevee, name, neutral) != neutral:
            yield Setting(Finding("LIGHT_LIMIT", Message(label)), scene.eevee, name, neutral)
    world = scene.world
    output = world.node_tree.get_output_node("EEVEE") if world and uses_nodes(world) else None
    if output is None:
        return
    for link in output.inputs["Volume"].links:
        if not link.is_muted:
            yield Setting(Finding("WORLD_VOLUME"), link, "is_muted", True)


def _surface_settings(shown: Object, holder: Object, owner: Object) -> Iterator[Setting]:
    def finding(code: str, of_itself: str, of_instance: str) -> Finding:
        detail = Message(of_itself if holder == owner else of_instance, name=holder.name)
        return Finding(code, detail, owner.name)

    if not (shown.visible_camera or holder.visible_camera):
        unseen = (
            "it is hidden from the camera",
            "its instance of '{name}' is hidden from the camera",
        )
        yield Setting(
            finding("RAY_VISIBILITY", *unseen), holder, "visible_camera", True, holder.session_uid
        )
    if shown.is_holdout and holder.is_holdout:
        holdout = "it is a holdout", "its instance of '{name}' is a holdout"
        yield Setting(finding("RAY_VISIBILITY", *holdout), holder, "is_holdout", False)
    if not (shown.visible_shadow or holder.visible_shadow):
        shadowless = (
            "it casts no shadow in EEVEE, but does in OCCT",
            "its instance of '{name}' casts no shadow in EEVEE, but does in OCCT",
        )
        yield Setting(finding("SHADOWLESS_OBJECT", *shadowless), holder, "visible_shadow", True)


def _holdout_settings(layer: ViewLayer, owners: Collection[Object]) -> Iterator[Setting]:
    collections = [layer.layer_collection]
    for collection in collections:
        collections += collection.children
        if not collection.holdout:
            continue
        for member in collection.collection.all_objects:
            if member in owners and member.holdout_get(view_layer=layer):
                what = Message("its collection '{name}' is a holdout", name=collection.name)
                yield Setting(
                    Finding("RAY_VISIBILITY", what, member.name), collection, "holdout", False
                )


def _linking_settings(holder: Object, name: str) -> Iterator[Setting]:
    linking = {"receiver_collection": "Light Linking", "blocker_collection": "Shadow Linking"}
    if not versions.EEVEE_OBEYS_LIGHT_LINKING:
        return
    for kind in linking:
        if (collection := getattr(holder.light_linking, kind)) and collection.all_objects:
            finding = Finding("LIGHT_LINKING", Message(linking[kind]), name)
            yield Setting(finding, holder.light_linking, kind, None)


def _light_ray_settings(shown: Object, holder: Object, name: str) -> Iterator[Setting]:
    for kind in ("diffuse", "glossy"):
        if not (getattr(shown, f"visible_{kind}") or getattr(holder, f"visible_{kind}")):
            finding = Finding(
                "LIGHT_INFLUENCE",
                Message("{kind} ray visibility", kind=Message(kind.title())),
                name,
            )
            yield Setting(finding, holder, f"visible_{kind}", True)


def _light_settings(source: Object, name: str) -> Iterator[Setting]:
    light = cast(Light, source.data)
    for factor, label in (("diffuse_factor", "Diffuse"), ("specular_factor", "Glossy")):
        if (value := getattr(light, factor)) != 1:
            finding = Finding(
                "LIGHT_INFLUENCE",
                Message("{label} factor of {value:.3g}", label=label, value=value),
                name,
            )
            yield Setting(finding, light, factor, 1.0)
    if isinstance(light, bpy.types.SpotLight):
        sizes = [abs(size) for size in source.matrix_world.to_scale()[:]]
        if max(sizes) > _UNEVEN * min(sizes):
            yield Setting(Finding("SPOT_SHAPE", object=name), source, "scale", (1, 1, 1))
