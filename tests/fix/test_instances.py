"""Instances that differ by color keep their colors through Fix."""

import bpy
import fixing
import numpy as np
import pytest
import scenes
from fixing import change_by_fix, checker, fix, fixable

from tools import building as b
from tools import wheel


@pytest.fixture(autouse=True)
def stage(settings):
    fixing.stage()


def sprinkle(interpolation="CONSTANT"):
    """A cube out of sight, whose color follows Object Info's Random."""
    surface = b.material("Sprinkle")
    tree = surface.node_tree
    ramp = b.node(tree, "ValToRGB", {0: b.node(tree, "ObjectInfo").outputs["Random"]})
    ramp.color_ramp.interpolation = interpolation
    stops = ramp.color_ramp.elements
    stops.new(0.3).color, stops[0].color, stops[2].color = (0, 1, 0, 1), (1, 0, 0, 1), (0, 0, 1, 1)
    stops[2].position = 0.7
    b.feed(b.bsdf(surface), {"Base Color": ramp})
    return b.primitive("cube", surface, size=0.4, location=(0, 0, 50))


def scattered(source, count=60):
    host = b.place(bpy.data.meshes.new("Field"), rotation_euler=(0.2, 0, 1), scale=(1, 1.2, 0.8))
    return b.scatter_modifier(host, source, count, 1.5)


def by_object_info():
    scattered(sprinkle())


def of_a_hidden_source():
    scattered(source := sprinkle())
    source.hide_set(True)


def as_instances():
    b.feed(scattered(sprinkle()).nodes["Object Info"], {"As Instance": True})


def by_an_attribute_of_the_instancer():
    surface = (source := sprinkle()).active_material
    tint = b.node(surface.node_tree, "Attribute", attribute_type="INSTANCER", attribute_name="tint")
    b.feed(b.find_node(surface, "VALTORGB"), {0: tint.outputs[2]})
    tree = scattered(source)
    store, random = map(
        tree.nodes.new, ("GeometryNodeStoreNamedAttribute", "FunctionNodeRandomValue")
    )
    store.domain = "INSTANCE"
    b.feed(store, {"Geometry": tree.nodes["Instance on Points"], "Name": "tint", "Value": random})
    b.feed(tree.nodes["Group Output"], {0: store})


def as_particles_on_a_smoothed_host():
    grain, host = sprinkle(), b.sphere(checker(), radius=1.5, segments=8)
    host.modifiers.new("Smooth", "SUBSURF").render_levels = 1
    settings = host.modifiers.new("Grains", "PARTICLE_SYSTEM").particle_system.settings
    settings.type, settings.render_type, settings.instance_object = "HAIR", "OBJECT", grain
    settings.count, settings.particle_size = 60, 0.2
    settings.size_random = 0.5  # or the faces of neighbours coincide, and Cycles shows either


def in_collections():
    kit, part = bpy.data.collections.new("Kit"), sprinkle()
    kit.objects.link(part)
    kit.instance_offset = part.location
    for x in range(-3, 3):
        b.place(None, (x, 0, 0), instance_type="COLLECTION", instance_collection=kit, scale=[2] * 3)


@pytest.mark.parametrize(
    "build",
    [
        by_object_info,
        of_a_hidden_source,
        as_instances,
        by_an_attribute_of_the_instancer,
        as_particles_on_a_smoothed_host,
        in_collections,
    ],
)
@pytest.mark.everywhere
def test_each_keeps_its_color(tmp_path, record_property, build):
    build()
    result, error = change_by_fix(tmp_path, 512)
    record_property("look", f"{error:.1f} levels")
    assert result.fixed and not result.skipped and not fixable(tmp_path) and error < 2
    materials = scenes.current_layer().reader.scene.materials.values()
    colors = [each.base_color for each in materials if not each.maps]  # one is the source's
    assert 1 < len(colors) <= 4 and all(sorted(np.round(each, 3)) == [0, 0, 1] for each in colors)


@pytest.mark.accuracy
def test_a_ramp_becomes_a_small_set_that_occt_shows_after_saving(oracle, tmp_path):
    scattered(sprinkle("LINEAR"), 200)
    result, error = change_by_fix(tmp_path, 32)
    assert not result.skipped and error < 4 and len(bpy.data.materials) <= 32 + 2
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "fixed.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "fixed.blend"))
    verdict = oracle.judge(tmp_path / "export", our_export=True)
    # The ramp is mostly red over 15% of its length, and green and blue over the rest.
    strongest = verdict.occt[verdict.covered].argmax(axis=1)
    assert verdict.passes(0.5, 0.99) and (np.bincount(strongest) > 0.1 * len(strongest)).all()


def test_an_instancer_that_fix_must_leave_keeps_its_source(tmp_path):
    tree = scattered(sprinkle())
    join, info = map(tree.nodes.new, ("GeometryNodeJoinGeometry", "GeometryNodeObjectInfo"))
    b.feed(info, {"Object": b.lamp("POINT", (0, 0, 3), 10), "As Instance": True})
    for source in (tree.nodes["Instance on Points"], info.outputs["Geometry"]):
        b.feed(join, {0: source})
    b.feed(tree.nodes["Group Output"], {0: join})
    before = fixing.cycles(tmp_path)
    bpy.ops.occt_preview.fix(size=32)
    assert not fixable(tmp_path) and (fixing.cycles(tmp_path) == before).all()


def test_too_many_patterns_are_refused_and_the_audit_knows_until_an_edit(tmp_path):
    source = b.primitive("cube", checker(("NewGeometry", "Position")), location=(0, 0, 50))
    scattered(source, 300)
    source.hide_set(True)
    assert fixable(tmp_path) and "in more ways than 32" in fix(32).skipped[0]
    bpy.ops.occt_preview.fix(size=32)
    (found,) = (each for each in scenes.findings(tmp_path) if each["code"] == "PROCEDURAL")
    assert not found["fixable"] and "make the instances real" in found["cure"]
    b.feed(b.find_node(source.active_material, "TEX_CHECKER"), {"Scale": 0.001})
    assert fixable(tmp_path)


@pytest.mark.parametrize("seed", range(5))
def test_each_instance_is_grouped_with_its_own_color(seed):
    random = np.random.default_rng(seed)
    palette = random.uniform(0, 255, (random.integers(1, 33), 2, 1, 3))
    chosen = random.integers(len(palette), size=500)
    prints = palette[chosen] + random.uniform(-0.5, 0.5, (500, 2, 8, 3))
    prints[random.random((500, 2, 8)) < 0.05] = np.nan
    groups = wheel.addon("fix.grouping").group_by_look(prints, np.arange(500) >= seed)
    assert len(groups.leaders) == len(set(chosen))
    assert (chosen[groups.leaders][groups.of_place] == chosen).all()
