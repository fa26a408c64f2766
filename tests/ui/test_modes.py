"""Operators work in any mode, and leave the artist in it."""

import bpy
import pytest
import scenes

from tools import building as b

pytestmark = pytest.mark.everywhere


@pytest.mark.parametrize("mode", ["SCULPT", "EDIT", "VERTEX_PAINT", "TEXTURE_PAINT"])
def test_every_operator(preview, oracle, tmp_path, mode):
    cube = scenes.small_stage()
    surface = cube.active_material
    b.feed(b.bsdf(surface), {"Roughness": b.node(surface.node_tree, "TexNoise")})
    cube.modifiers.new("Multires", "MULTIRES")
    if mode == "SCULPT":
        bpy.ops.object.multires_subdivide(modifier="Multires")
    expected = preview()
    bpy.ops.object.mode_set(mode=mode)
    if mode == "EDIT":
        bpy.ops.mesh.hide()
    assert (preview() == expected).all() and scenes.codes(tmp_path) == {"PROCEDURAL"}
    assert oracle.judge(tmp_path, our_export=True).passes(0.5, 0.99) and cube.mode == mode
    bpy.ops.occt_preview.fix(size=32)
    assert (bpy.context.object.name, bpy.context.object.mode) == ("Cube (OCCT)", mode)
