"""The evaluated depsgraph, in a form that is safe to pass to Blender's functions."""

from bpy.types import Context, Depsgraph


def evaluated_depsgraph(context: Context) -> Depsgraph:
    # What this call returns inherits the context's owner, which each function that takes it reads.
    # After a file browser, 4.3 has crashed on that read. The view layer's is owned by the scene.
    context.evaluated_depsgraph_get()
    return context.view_layer.depsgraph
