"""However a scene is stored, every feature gives the same result, or a refusal that says why."""

import random

import bpy
import pytest
import scenes
from fixing import fix
from studio import collect, difference, layer_collection, report, through_library, use_acescg

from tools import building as b
from tools.oracle import load_png
from tools.plain_render import use_standard_view

operators = bpy.ops.occt_preview


def build(seed):
    """A collection of a plain, a textured and a procedural part and a light; and a node world."""
    rng, scene = random.Random(seed), bpy.context.scene
    scene.occt_preview.bake_size_power = 4
    scene.eevee.taa_samples, scene.eevee.use_shadows = 1, False
    use_standard_view()
    b.camera((rng.uniform(-2, 2), -7, 2), size=(64, 48))
    scenes.node_world(rng.choice(["TexMagic", "TexChecker"]))
    picture = b.image("Picture", scenes.pattern(seed, (16, 16)))
    picture.pack()
    plain = b.material("Plain", [rng.random() for _ in range(3)], rng.choice([0, 1]), rng.random())
    patterned = b.material("Patterned")
    b.feed(b.bsdf(patterned), {"Base Color": b.node(patterned.node_tree, "TexChecker")})
    surfaces = rng.sample([plain, scenes.textured(image=picture), patterned], 3)
    parts = [
        b.primitive("cube", surface, size=1.4, location=(x, 0, 0), rotation=(0, 0, rng.random()))
        for surface, x in zip(surfaces, (-1.8, 0, 1.8), strict=True)
    ]
    light = b.lamp(rng.choice(["AREA", "POINT"]), (1, -3, 4), 300, use_shadow=False)
    return collect("Kit", *parts, light)


def reloaded(kit, folder, **options):
    """The kit and the world, as they come back from libraries."""
    scene = bpy.context.scene
    scene.world = through_library(folder / "world.blend", scene.world, "worlds", **options)
    bpy.data.libraries.write(str(folder / "kit.blend"), {kit})
    bpy.data.batch_remove([kit, *kit.objects])
    bpy.data.orphans_purge(do_linked_ids=False, do_recursive=True)
    options = {"link": True} | options
    with bpy.data.libraries.load(str(folder / "kit.blend"), **options) as (_, loaded):
        loaded.collections = ["Kit"]
    return loaded.collections[0]


def linked(kit, folder):
    # Blender 5 can also keep a copy of linked blocks in the file, as its asset browser does.
    options = {"pack": True} if bpy.app.version >= (5,) else {}
    bpy.context.scene.collection.children.link(reloaded(kit, folder, **options))


def instanced_from_a_library(kit, folder):
    b.place(None, instance_type="COLLECTION", instance_collection=reloaded(kit, folder))


def overridden(kit, folder):
    scene = bpy.context.scene
    kit = reloaded(kit, folder)
    scenes.override(kit, do_fully_editable=True)
    scene.world = scene.world.override_create()
    bpy.data.materials["Plain"].override_create(remap_local_usages=True)


def appended(kit, folder):
    bpy.context.scene.collection.children.link(reloaded(kit, folder, link=False))


def inside_linked_groups(kit, folder):
    """Each pattern and image goes into a node group from a library."""
    for owner in (*bpy.data.materials, bpy.context.scene.world):
        tree = owner.node_tree
        for node in [each for each in tree.nodes if each.type.startswith("TEX_")]:
            group, _, outputs = scenes.group(owner.name, {}, {"Color": "Color"})
            inner = group.nodes.new(node.bl_idname)
            if node.type == "TEX_IMAGE":
                inner.image = node.image
            b.feed(outputs, {0: inner})
            group = through_library(folder / f"{owner.name}.blend", group, "node_groups")
            target = node.outputs[0].links[0].to_socket
            tree.links.new(b.node(tree, "Group", node_tree=group).outputs[0], target)
            tree.nodes.remove(node)


def on_another_view_layer(kit, folder):
    """The first one shows a decoy in the kit's place."""
    decoy = collect("Decoy", b.sphere(b.material("Decoy"), radius=2))
    layer_collection(kit).exclude = True
    bpy.context.window.view_layer = bpy.context.scene.view_layers.new("Other")
    layer_collection(decoy).exclude = True


def in_a_scene_copy(kit, folder):
    first = bpy.context.scene
    bpy.context.window.scene = first.copy()
    first.collection.children.unlink(kit)
    first.world = None


def under_another_display(kit, folder):
    bpy.context.scene.display_settings.display_device = "Display P3"


# For each way, what Fix must answer if it may not bake.
WAYS = {
    linked: "is linked from a library",
    instanced_from_a_library: "is linked from a library",
    overridden: "is a library override",
    **dict.fromkeys((appended, inside_linked_groups, on_another_view_layer), ""),
    **dict.fromkeys((in_a_scene_copy, under_another_display), ""),
}


def take_through_every_feature(folder, preview, oracle):
    settings = bpy.context.scene.occt_preview
    found = {"preview": preview()}
    audit = sorted((each["code"], each["material"]) for each in scenes.findings(folder))
    operators.export(directory=str(folder / "export"))
    found["export"] = oracle.show_export(folder / "export")
    operators.match_eevee()
    found["match"] = preview()
    figures, found["EEVEE"] = report(folder, view_transform="SCENE")
    found["report"] = load_png(folder / "report" / "occt.png")
    settings.use_match = False
    result = fix(32)
    found["fix"] = preview()
    return found, audit, figures["score"], result


@pytest.fixture(scope="module")
def references():
    """What each seed's scene gives as one file's own."""
    return {}


@pytest.mark.parametrize(
    ("way", "seed"),
    [
        pytest.param(way, index % 2, marks=pytest.mark.everywhere if way is linked else ())
        for index, way in enumerate(WAYS)
    ],
)
@pytest.mark.accuracy
def test_every_feature_gives_the_same(references, preview, oracle, tmp_path, way, seed):
    if seed not in references:
        build(seed)
        references[seed] = take_through_every_feature(tmp_path, preview, oracle)
        bpy.ops.wm.read_homefile(use_empty=True)
    expected, expected_audit, expected_score, expected_fix = references[seed]
    assert len(expected_fix.fixed) == 1 and difference(expected["fix"], expected["preview"]) > 0.5

    way(build(seed), tmp_path)
    found, audit, score, result = take_through_every_feature(tmp_path, preview, oracle)
    if refusal := WAYS[way]:
        assert not result.fixed and refusal in result.skipped[0]
        expected = expected | {"fix": expected["preview"]}
    differences = {name: difference(found[name], expected[name]) for name in expected}
    assert max(differences.values()) < 0.3, differences
    assert audit == expected_audit and score == pytest.approx(expected_score, abs=0.1)


@pytest.mark.everywhere
def test_another_working_space_shows_the_same_light_and_names_the_colors(preview, oracle, tmp_path):
    """Blender's exporter writes plain colors unconverted, so only the rest can be the same."""
    kit = build(0)
    bpy.data.batch_remove(
        [o for o in kit.objects if o.active_material != bpy.data.materials["Textured"]]
    )
    b.hdri_world()
    settings = bpy.context.scene.occt_preview
    expected, expected_eevee = preview(), report(tmp_path)[1]
    operators.match_eevee()
    expected_match, settings.use_match = preview(), False
    use_acescg()
    assert difference(preview(), expected) < 0.3 and not scenes.codes(tmp_path)
    assert oracle.judge(tmp_path, our_export=True).passes(0.6, 0.99)
    assert difference(report(tmp_path)[1], expected_eevee) < 1
    operators.match_eevee()
    assert difference(preview(), expected_match) < 1
    b.sphere(b.material("Plain"))
    assert ("WORKING_SPACE" in scenes.codes(tmp_path)) == (bpy.app.version >= (5,))
