"""The evaluated depsgraph, in a form that is safe to pass to Blender's functions."""

from bpy.types import Context, Depsgraph


def evaluated_depsgraph(context: Context) -> Depsgraph:
    # Evaluate through the context, but return the view layer's pointer to the same depsgraph.
    # The context's pointer may name a freed scene as its owner, on which 4.2 and 4.3 crash.
    context.evaluated_depsgraph_get()
    return context.view_layer.depsgraph
