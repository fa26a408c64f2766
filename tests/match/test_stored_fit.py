"""A fit that Blender 4.5 saved stays on in every Blender, until what it was made for changes."""

import lzma

import bpy
import numpy as np
import pytest
import scenes

from tools import building as b
from tools.paths import PROJECT

pytestmark = pytest.mark.everywhere


def adjusted(preview):
    """The names of the materials whose adjustments are on, and whether the world's is."""
    preview()
    adjustments = scenes.current_layer().matched.adjustments
    names = {each.name for each in bpy.data.materials if each.session_uid in adjustments.materials}
    return names, adjustments.world is not None


@pytest.mark.parametrize("version", [2, 4])
def test_it_stays_on_through_saving_and_notices_an_edit(preview, tmp_path, version):
    packed, path = (
        PROJECT / "tests" / "data" / f"fit_format_{version}.blend.xz",
        tmp_path / "a.blend",
    )
    path.write_bytes(lzma.decompress(packed.read_bytes()))
    for _ in range(2):
        bpy.ops.wm.open_mainfile(filepath=str(path))
        assert bpy.context.scene.occt_preview.eevee_match.format == version
        assert adjusted(preview) == ({"Car paint", "Textured", "Veined"}, True)
        assert not scenes.messages()
        bpy.ops.wm.save_as_mainfile(filepath=str(path))
    b.find_node(bpy.data.materials["Veined"], "TEX_NOISE").inputs["Scale"].default_value += 1
    assert adjusted(preview) == ({"Car paint", "Textured"}, True)
    b.find_node(bpy.context.scene.world, "BACKGROUND").inputs["Strength"].default_value += 1
    assert adjusted(preview) == ({"Car paint", "Textured"}, False)


def test_another_hdri_of_the_same_size_in_bytes_loses_the_old_ones_suns(preview, tmp_path):
    def sky(name, column):
        pixels = np.full((16, 32, 3), 0.2)
        pixels[4, column] = 1
        scenes.saved_image(tmp_path / name, pixels)
        return bpy.data.images.load(str(tmp_path / name))

    scenes.small_stage()
    first, second = sky("morning.bmp", 5), sky("evening.bmp", 20)
    assert len({path.stat().st_size for path in tmp_path.glob("*.bmp")}) == 1
    texture = b.find_node(b.hdri_world(first, 10), "TEX_ENVIRONMENT")
    bpy.ops.occt_preview.match_eevee()
    first.pack()
    assert adjusted(preview)[1]
    texture.image = second
    assert not adjusted(preview)[1] and "world has changed" in scenes.messages()[0]
