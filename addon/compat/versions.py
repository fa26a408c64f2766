"""Every way in which Blender 4.2 to 5.3 differ that the add-on must know of."""

from collections.abc import Sequence

import bpy
import gpu

_VERSION = bpy.app.version

# 4.2 brought the new EEVEE under a provisional name, which 5.0 dropped.
EEVEE = "BLENDER_EEVEE" if _VERSION >= (5, 0) else "BLENDER_EEVEE_NEXT"
# Materials and worlds have no `use_nodes` switch any more, and reading it warns.
ALWAYS_USES_NODES = _VERSION >= (5, 0)
# Actions keep their curves in layers. `Action.fcurves` sees one slot only, and is gone in 5.0.
HAS_LAYERED_ACTIONS = _VERSION >= (4, 4)
# Lamps have a temperature, an exposure and a Normalize switch.
HAS_LAMP_EXPOSURE = _VERSION >= (4, 5)
# What EEVEE has learnt to obey; before, only Cycles did.
EEVEE_OBEYS_LIGHT_LINKING = _VERSION >= (4, 3)
EEVEE_OBEYS_OVERRIDES = _VERSION >= (5, 0)
# An instanced light has its instancer's light linking, and not its own.
EEVEE_LINKS_LIGHTS_BY_INSTANCER = (5, 0) <= _VERSION < (5, 3)
# A render reads the scene again once its new shaders are ready.
EEVEE_SYNCS_AFTER_COMPILING = _VERSION >= (4, 5)
# The view transform has a white balance.
HAS_WHITE_BALANCE = _VERSION >= (4, 3)
# Python can ask an evaluated object what Geometry Nodes have made of it.
HAS_GEOMETRY_SETS = hasattr(bpy.types, "GeometrySet")
# For an operator's path. Without the second option, newer versions warn of a relative one.
PATH_OPTIONS = {"SKIP_SAVE"}
if _VERSION >= (4, 5):
    PATH_OPTIONS |= {"PATH_SUPPORTS_BLEND_RELATIVE"}

# An image can be written to a file and stay unsaved.
CAN_SAVE_IMAGE_COPY = "save_copy" in bpy.types.Image.bl_rna.functions["save"].parameters  # type: ignore[attr-defined]

# Without a window, older versions start the GPU only for a render.
CAN_START_GPU = hasattr(gpu, "init")
# Blender lists its Vulkan devices, and takes one with `--gpu-device`.
CAN_NAME_GPU_DEVICE = _VERSION >= (5, 2)
# On Vulkan, Blender crashes when it brings the texture of a painted image up to date.
VULKAN_CRASHES_ON_STROKES = _VERSION < (4, 5)
# On Vulkan, an EEVEE render can show materials plain grey, even with F12. Seen on 4.3.
VULKAN_RENDERS_GREY = _VERSION < (4, 5)
# Without this declaration Metal has no gl_FragDepth, and OpenGL may ignore what is written to it.
CAN_WRITE_DEPTH = hasattr(gpu.types.GPUShaderCreateInfo, "depth_write")

# The preview follows the glTF exporter that ships with each version.
# An image that is linked to Alpha alone no longer lends its colors too.
EXPORTER_WHITENS_ALPHA_IMAGES = _VERSION >= (4, 4)
# It takes the color from behind an Ambient Occlusion node.
EXPORTER_SKIPS_AMBIENT_OCCLUSION = _VERSION >= (4, 5)
# A value typed into a group node's input is no longer lost.
EXPORTER_READS_GROUP_VALUES = _VERSION >= (5, 1)
# A factor of 1 counts as opaque even where it is multiplied with something.
EXPORTER_TRUSTS_ALPHA_FACTOR = _VERSION >= (5, 1)
# It reads a flattened tree, with constants folded and muted nodes and links obeyed.
EXPORTER_INLINES_NODES = _VERSION >= (5, 2)
# It knows the glTF Material Output group by its name. Before, any group with such inputs would do.
EXPORTER_NAMES_ITS_GROUP = _VERSION >= (5, 3)
# In a tree that it does not flatten, a shader counts only if its first link leads to the output.
EXPORTER_FOLLOWS_FIRST_LINKS = _VERSION >= (5, 3)
# 4.2 writes sound Iris files, but takes them for an unknown format.
READS_IRIS = _VERSION >= (4, 5)
# Objects are listed by name, numbers by value. Before, parentless ones keep the scene's order.
EXPORTER_SORTS_BY_NAME = _VERSION >= (5, 2)

# The `bpy` wheels have no program of their own.
IS_PYTHON_MODULE = not bpy.app.binary_path
# The 4.2 module crashes at exit if anything keeps `bpy` alive for longer than Python.
CRASHES_IF_OUTLIVING_PYTHON = IS_PYTHON_MODULE and _VERSION < (4, 3)


def is_this_blender(saved_by: Sequence[int]) -> bool:
    """True if a file's version is this Blender's, but for its bug fixes."""
    return tuple(saved_by[:2]) == _VERSION[:2]
