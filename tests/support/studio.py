"""Small scenes as studios build them, and F12 to hold ours against."""

import json
from contextlib import contextmanager

import bpy
import numpy as np
import scenes

from tools import building as b
from tools.oracle import load_png
from tools.plain_render import EEVEE, render_plainly, use_standard_view
from tools.wheel import addon


def two_cubes():
    """Each has a material of its own. A sun lights their fronts."""
    b.world((0.15, 0.15, 0.15))
    b.camera((0, -7, 0), size=(64, 48))
    scene = bpy.context.scene
    scene.eevee.taa_samples = scene.eevee.taa_render_samples = 1
    scene.eevee.use_shadows = False
    use_standard_view()
    cubes = []
    for name, x, color in (("Left", -1.2, (0.7, 0.1, 0.1)), ("Right", 1.2, (0.1, 0.5, 0.1))):
        cubes.append(b.primitive("cube", b.material(name, color), size=1.6, location=(x, 0, 0)))
        cubes[-1].name = name
    return *cubes, b.lamp("SUN", (1, -6, 2), 2, angle=0, use_shadow=False)


def quickly(render, *arguments):
    """Call a function that renders EEVEE once. test_second_sync.py shows that no pixel changes."""
    with addon("eevee.second_sync").second_sync(bpy.context.scene):
        return render(*arguments)


def f12(folder):
    return quickly(render_plainly, EEVEE, folder / "f12.png")


def report(folder, **options):
    """The report's figures, and its picture of EEVEE."""
    bpy.ops.occt_preview.compare(directory=str(folder / "report"), **options)
    figures = json.loads((folder / "report" / "report.json").read_text("utf-8"))
    return figures, load_png(folder / "report" / "eevee.png")


def difference(first, second):
    return np.abs(first - second).mean()


def use_acescg():
    """Before Blender 5 it takes another OCIO configuration, as in test_color_management.py."""
    if bpy.app.version >= (5,):
        bpy.data.batch_remove([each for each in bpy.data.images if each.is_dirty])  # they block it
        bpy.ops.wm.set_working_color_space(working_space="ACEScg", convert_colors=True)
        assert bpy.data.colorspace.working_space == "ACEScg"


def collect(name, *members):
    """Move objects into a new collection of the scene."""
    collection = bpy.data.collections.new(name)
    bpy.context.scene.collection.children.link(collection)
    for member in members:
        for old in member.users_collection:
            old.objects.unlink(member)
        collection.objects.link(member)
    return collection


def layer_collection(collection):
    return bpy.context.view_layer.layer_collection.children[collection.name]


def through_library(path, block, list_name, **options):
    """Write the block into a library, remove it, and give it as it comes back from there."""
    name = block.name
    bpy.data.libraries.write(str(path), {block}, path_remap="ABSOLUTE")
    bpy.data.batch_remove([block])
    with bpy.data.libraries.load(str(path), **{"link": True} | options) as (_, loaded):
        setattr(loaded, list_name, [name])
    return getattr(loaded, list_name)[0]


@contextmanager
def other_add_ons_group():
    """Gives a function that adds such a node, around a group with this one node, to a tree."""

    class OtherGroup(bpy.types.ShaderNodeCustomGroup):
        bl_idname, bl_label = "ShaderNodeOtherAddOn", "Other"

    def add(tree, kind, **settings):
        group, _, outputs = scenes.group("Other", {}, {"Color": "Color"})
        b.feed(outputs, {0: b.node(group, kind, **settings)})
        return b.node(tree, "OtherAddOn", node_tree=group)

    bpy.utils.register_class(OtherGroup)
    try:
        yield add
    finally:
        bpy.ops.wm.read_homefile(use_empty=True)
        bpy.utils.unregister_class(OtherGroup)
