import bpy
import pytest
import scenes

from tools import building as b

pytestmark = pytest.mark.everywhere


def test_the_artists_world_is_kept_as_it_is(preview, tmp_path):
    scenes.chart()
    b.hdri_world("night")
    expected, own = preview(), b.hdri_world("forest")
    for name in ("city", "night"):
        bpy.ops.occt_preview.use_hdri(filepath=b.hdri_path(name))
    assert (preview() == expected).all() and len(bpy.data.worlds) == 3
    assert b.find_node(own, "TEX_ENVIRONMENT").image.name == "forest.exr" and own.use_fake_user

    extended = bpy.context.scene.world
    b.node(extended.node_tree, "HueSaturation")
    bpy.ops.occt_preview.use_hdri(filepath=b.hdri_path("city"))
    assert b.find_node(extended, "TEX_ENVIRONMENT").image.name == "night.exr"


def test_a_file_that_is_no_image_changes_nothing(tmp_path):
    (tmp_path / "sky.exr").write_text("no")
    for name in ("sky.exr", "gone.exr"):
        with pytest.raises(RuntimeError, match="is no image"):
            bpy.ops.occt_preview.use_hdri(filepath=str(tmp_path / name))
    assert bpy.context.scene.world is None and not bpy.data.images
