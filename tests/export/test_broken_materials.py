"""Materials that OCCT shows only in part, or that are broken, are exported as previewed."""

from itertools import combinations

import bpy
import pytest
import scenes

from tools import building as b


def missing_image(surface, path):
    image = bpy.data.images.new(path.stem, 4, 4)
    image.source, image.filepath = "FILE", str(path)
    return scenes.texture(surface, image)


_INPUTS = "Base Color", "Metallic", "Roughness", "Alpha"


@pytest.mark.parametrize("names", [c for n in (1, 2, 3) for c in combinations(_INPUTS, n)])
@pytest.mark.everywhere
def test_a_white_rough_metal_whose_images_are_missing(oracle, judge, tmp_path, names):
    """OCCT keeps the metal only if the exporter writes a stand-in for an image."""
    surface = b.material(color=(1, 1, 1), metallic=1, roughness=1)
    for name in names:
        b.feed(b.bsdf(surface), {name: missing_image(surface, tmp_path / f"{name}.jpg")})
    scenes.stage(surface, "cube")
    b.world((0.4, 0.5, 0.6))
    judge()
    assert oracle.judge(tmp_path / "export", our_export=True).passes(0.5, 0.99)


def test_a_white_rough_metal_whose_image_occt_ignores(oracle, tmp_path):
    surface = scenes.textured(image=scenes.saved_image(tmp_path / "a.webp", scenes.pattern()))
    b.feed(b.bsdf(surface), {"Metallic": 1, "Roughness": 1})
    scenes.stage(surface)
    assert oracle.judge(tmp_path / "export", our_export=True).passes(0.5, 0.99)


@pytest.mark.parametrize("name", ["Transmission Weight", "Specular Tint", "Emission Color"])
def test_a_texture_that_occt_ignores(oracle, tmp_path, name):
    """The validator sees every export. The other material's texture must stay the right one."""
    scenes.stage(scenes.textured(name, b.image("Ignored", scenes.pattern(1))))
    b.primitive("cube", scenes.textured(), size=1, location=(1, 0, -1))
    assert oracle.judge(tmp_path, our_export=True).passes(0.5, 0.99)
    images = scenes.gltf_document(tmp_path / "scene.glb")["images"]
    assert [each["name"] for each in images] == ["Pattern"]


@pytest.mark.parametrize("kind", ["TexBrick", "NodeReroute"])
@pytest.mark.parametrize("name", ["Base Color", "Roughness", "Normal"])
@pytest.mark.everywhere
def test_a_node_loop(oracle, tmp_path, name, kind):
    surface = b.material(color=(0.8, 0.2, 0.1))
    tree = surface.node_tree
    first, second = (tree.nodes.new(k if "Node" in k else f"ShaderNode{k}") for k in [kind] * 2)
    b.feed(first, {0: second})
    b.feed(second, {0: first})
    b.feed(b.bsdf(surface), {name: first})
    scenes.stage(surface)
    links = len(tree.links)
    assert oracle.judge(tmp_path, our_export=True).passes(0.5, 0.99) and len(tree.links) == links


def test_a_material_that_is_too_much_for_the_exporter_is_named(tmp_path):
    scenes.stage(b.material("Fine"))
    deep = b.sphere(b.material("Deep")).active_material
    last = b.node(deep.node_tree, "TexNoise")
    for _ in range(1100):
        last = b.node(deep.node_tree, "Invert", {"Color": last})
    b.feed(b.bsdf(deep), {"Base Color": last})
    with pytest.raises(RuntimeError, match="at the material 'Deep'"):
        bpy.ops.occt_preview.export(directory=str(tmp_path / "export"))
