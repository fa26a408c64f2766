"""Puts copies in the place of their originals, if nothing around them changes by it."""

from collections.abc import Collection
from functools import partial

import bpy
import numpy as np
from bpy.types import Context, Mesh, Object

from ..compat import versions
from ..making.blocks import NAME, NewBlocks
from .drawn import read_drawn

ORIGINALS = "OCCT Originals"
# Properties that are not copied, since they follow from the others.
_DERIVED = ("matrix_world", "matrix_local", "matrix_basis", "dimensions", "tag", "use_fake_user")


def copy_with_mesh(original: Object, mesh: Mesh) -> Object:
    if original.type == "MESH":
        copy = original.copy()
        for modifier in [
            modifier for modifier in copy.modifiers if modifier.type != "PARTICLE_SYSTEM"
        ]:
            copy.modifiers.remove(modifier)
        copy.data = mesh
        for slot in copy.material_slots:
            slot.link = "DATA"
    else:
        copy = bpy.data.objects.new(NAME, mesh)
        for name in ("parent", "parent_type", "parent_bone", "rotation_mode", "display_type"):
            setattr(copy, name, getattr(original, name))
        for constraint in original.constraints:
            copy.constraints.copy(constraint)
        _copy_animation(original, copy)
        _copy_values(original, copy)
    copy.name = f"{original.name} (OCCT)"
    return copy


def replace_objects(
    context: Context,
    copies: dict[Object, Object],
    frozen: Collection[Object],
    following: Collection[tuple[Object, Object]],
) -> list[Object]:
    """Swap the copies in and hide their originals. Gives the originals that had to stay.

    If the swap changes what is drawn, it is taken back and tried on each half of the objects.
    `frozen` and `following` are as in `Replacements`.
    """
    with NewBlocks() as new:
        # Until the end the originals stay evaluated: coming back would cost their unkeyed edits.
        waiting = new.own(bpy.data.collections.new(NAME))
        context.scene.collection.children.link(waiting)
        read = partial(read_drawn, context, copies, frozen, following)
        before = read(())

        def attempt(originals: list[Object]) -> list[Object]:
            for original in originals:
                _hand_over(context, original, copies[original])
                waiting.objects.link(original)
            context.view_layer.update()  # which applies the copies' keys
            for original in originals:
                _copy_values(original, copies[original])
            if read(set(waiting.objects)).is_like(before):
                return []
            for original in originals:
                waiting.objects.unlink(original)
                _hand_over(context, copies[original], original)
            half = len(originals) // 2
            return attempt(originals[:half]) + attempt(originals[half:]) if half else originals

        staying = attempt(list(copies))
        for original in list(waiting.objects):
            _originals_collection(context).objects.link(original)
            original.hide_viewport = original.hide_render = True
    return staying


def _hand_over(context: Context, old: Object, new: Object) -> None:
    """Make all users of the old object use the new one, with its state in each view layer."""
    states = [
        (
            layer,
            old.select_get(view_layer=layer),
            old.hide_get(view_layer=layer),
            layer.objects.active == old,
        )
        for layer in context.scene.view_layers
        if layer.objects.get(old.name) == old
    ]
    old.user_remap(new)
    for layer, is_selected, is_hidden, is_active in states:
        new.hide_set(is_hidden, view_layer=layer)
        new.select_set(is_selected, view_layer=layer)
        if is_active:
            layer.objects.active = new


def _originals_collection(context: Context) -> bpy.types.Collection:
    """The collection for originals. It is disabled, since their own visibility may be keyed."""
    children = context.scene.collection.children
    for collection in children:
        if collection.name.startswith(ORIGINALS) and collection.hide_viewport:
            return collection
    collection = bpy.data.collections.new(ORIGINALS)
    collection.hide_viewport = collection.hide_render = True
    children.link(collection)
    return collection


def _copy_animation(original: Object, copy: Object) -> None:
    if source := original.animation_data:
        target = copy.animation_data_create()
        target.action = source.action
        if versions.HAS_LAYERED_ACTIONS and source.action_slot:
            target.action_slot = source.action_slot
        for driver in source.drivers:
            target.drivers.from_existing(src_driver=driver)


def _copy_values(original: Object, copy: Object) -> None:
    for prop in original.bl_rna.properties:
        name = prop.identifier
        is_number = prop.type in ("FLOAT", "INT", "BOOLEAN") and not prop.is_readonly
        if is_number and name not in _DERIVED and not name.startswith("active_"):
            value = getattr(original, name)
            if not np.array_equal(value, getattr(copy, name)):
                setattr(copy, name, value)
    for name, value in original.items():
        if isinstance(value, int | float) and copy.get(name) != value:
            copy[name] = value
            copy.update_tag()
