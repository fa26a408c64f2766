"""Materials that OCCT shows only in part, or that are broken, are exported as previewed."""

from itertools import combinations

import bpy
import numpy as np
import pytest
import scenes

from tools import building as b

_INPUTS = "Base Color", "Metallic", "Roughness", "Alpha"


@pytest.mark.parametrize("names", [c for n in (1, 2, 3) for c in combinations(_INPUTS, n)])
@pytest.mark.everywhere
def test_a_white_rough_metal_whose_images_are_missing(oracle, judge, tmp_path, names):
    """OCCT keeps the metal only if the exporter writes a stand-in for an image."""
    surface = b.material(color=(1, 1, 1), metallic=1, roughness=1)
    for name in names:
        image = scenes.missing_image(tmp_path / f"{name}.jpg", name)
        b.feed(b.bsdf(surface), {name: scenes.texture(surface, image)})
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


def wild_material(rng, image, normals):
    """Numbers below, in and above their range: typed in, from a node, or as a texture's factor."""
    surface = b.material()
    tree = surface.node_tree

    def numbers(socket):
        return rng.choice([-2, 0.4, 0.7, 3], 3 if socket.type == "RGBA" else None).tolist()

    def constant(socket):
        node = b.node(tree, "RGB" if socket.type == "RGBA" else "Value")
        value = numbers(socket)
        node.outputs[0].default_value = (*value, 1) if socket.type == "RGBA" else value
        return node

    def scaled(socket):
        texture = scenes.texture(surface, image)
        if socket.type == "RGBA":
            return scenes.multiply(tree, texture, constant(socket))
        return b.node(tree, "Math", {0: texture, 1: numbers(socket)}, operation="MULTIPLY")

    extras = ("Thickness", "Iridescence Factor", "Iridescence Thickness Minimum", "Dispersion")
    group = scenes.group("glTF Material Output", dict.fromkeys(extras, "Float"), {})[0]
    volume = b.node(tree, "VolumeAbsorption")
    b.feed(tree.get_output_node("ALL"), {"Volume": volume})
    for node in (b.bsdf(surface), volume, b.node(tree, "Group", node_tree=group)):
        for socket in node.inputs:
            if socket.enabled and socket.type in ("VALUE", "RGBA"):
                source = rng.choice([numbers, constant, scaled], p=[0.6, 0.3, 0.1])
                b.feed(node, {socket.identifier: source(socket)})
    for name in ("Normal", "Coat Normal"):
        if rng.random() < 0.3:
            inputs = {"Color": scenes.texture(surface, normals), "Strength": rng.choice([-2, 3])}
            b.feed(b.bsdf(surface), {name: b.node(tree, "NormalMap", inputs)})
    if rng.random() < 0.3:
        inputs = {0: scenes.texture(surface, image), 1: rng.choice([-1, 0.5])}
        b.feed(b.bsdf(surface), {"Alpha": b.node(tree, "Math", inputs, operation="GREATER_THAN")})
    return surface


@pytest.mark.parametrize("seed", [0, 7])
@pytest.mark.everywhere
def test_numbers_out_of_range_give_valid_gltf(oracle, tmp_path, seed):
    rng, image = np.random.default_rng(seed), b.image("Pattern", scenes.pattern())
    normals = b.image("Normals", np.full((4, 4, 3), (0.6, 0.4, 0.9)), "Non-Color")
    b.world((0.4, 0.5, 0.6))
    b.camera((0, -6, 0), type="ORTHO", ortho_scale=8)
    for x, z in np.ndindex(8, 5):
        surface = wild_material(rng, image, normals)
        b.primitive("cube", surface, size=0.9, location=(x - 3.5, 0, z - 2))
    assert oracle.judge(tmp_path, our_export=True).passes(0.5, 0.99)


def test_a_material_that_is_too_much_for_the_exporter_is_named(tmp_path):
    scenes.stage(b.material("Fine"))
    deep = b.sphere(b.material("Deep")).active_material
    last = b.node(deep.node_tree, "TexNoise")
    for _ in range(1100):
        last = b.node(deep.node_tree, "Invert", {"Color": last})
    b.feed(b.bsdf(deep), {"Base Color": last})
    with pytest.raises(RuntimeError, match="at the material 'Deep'"):
        bpy.ops.occt_preview.export(directory=str(tmp_path / "export"))
