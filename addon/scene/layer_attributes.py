"""Works out what Attribute nodes of the type View Layer read."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
from bpy.types import NodeTree, ShaderNodeAttribute, bpy_struct
from bpy.utils import escape_identifier


def layer_attributes(
    trees: Iterable[NodeTree], owners: Sequence[bpy_struct | None]
) -> dict[str, object]:
    """Their values by name, each from the first of `owners` that has such a property or path.

    They are read here because a path may lead into another add-on, which the worker lacks.
    """
    nodes = (node for tree in trees for node in tree.nodes if isinstance(node, ShaderNodeAttribute))
    values: dict[str, object] = {}
    for name in {node.attribute_name for node in nodes if node.attribute_type == "VIEW_LAYER"}:
        for owner in filter(None, owners):
            for path in (f'["{escape_identifier(name)}"]', name):
                with suppress(ValueError, TypeError):  # there is none, or it holds no numbers
                    values.setdefault(name, np.array(owner.path_resolve(path), float).tolist())
    return values
