"""Walks over all that a depsgraph draws."""

from collections.abc import Iterator

from bpy.types import Depsgraph, DepsgraphObjectInstance, Object


def instances_with_owners(
    depsgraph: Depsgraph,
) -> Iterator[tuple[DepsgraphObjectInstance, Object, Object]]:
    """Each object and instance, with the original object that owns it and the one that it shows.

    Blender reuses the instance for the next, so copy what is to be kept of it.
    """
    for instance in depsgraph.object_instances:
        source = instance.object.original
        yield instance, instance.parent.original if instance.is_instance else source, source
