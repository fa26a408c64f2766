"""The report and Fix work on the state that the viewport shows, whatever has led to it."""

import json

import bpy
import numpy as np
import pytest
import scenes
from fixing import fix, fix_steps

from tools import building as b
from tools import wheel
from tools.oracle import load_png


@pytest.fixture
def cube(settings):
    """Red, so that both renderers show its outline alike."""
    cube = scenes.small_stage()
    b.feed(b.bsdf(cube.active_material), {"Base Color": (1, 0, 0), "Roughness": 1})
    b.world((0.5, 0.5, 0.5))
    bpy.context.scene.render.resolution_x, bpy.context.scene.render.resolution_y = 96, 72
    cube.scale = (0.5,) * 3
    return cube


def play(last):
    for frame in range(1, last + 1):
        bpy.context.scene.frame_set(frame)


def key_a_move(target):
    for frame, x in ((1, -1.5), (21, 1.5)):
        target.location.x = x
        target.keyframe_insert("location", frame=frame)


def fallen_rigid_body(cube, folder):
    cube.location.z = 1
    bpy.ops.rigidbody.object_add()
    b.place(cube.data, (2.5, 0, 0), parent=cube)
    play(14)


def stretched_time(cube, folder):
    """Keys, and a node that reads the time."""
    key_a_move(cube)
    tree, inlet, outlet = scenes.geometry_nodes(cube)
    grow = tree.nodes.new("GeometryNodeTransform")
    b.feed(grow, {0: inlet, "Scale": tree.nodes.new("GeometryNodeInputSceneTime")})
    b.feed(outlet, {0: grow})
    bpy.context.scene.render.frame_map_old = 200
    bpy.context.scene.frame_set(10)


def is_viewport(cube, folder):
    tree, inlet, outlet = scenes.geometry_nodes(cube)
    kinds = "GeometryNodeSwitch", "GeometryNodeSubdivisionSurface", "NodeReroute"
    switch, smooth, reroute = map(tree.nodes.new, kinds)
    switch.input_type = "GEOMETRY"
    b.feed(smooth, {0: inlet})
    b.feed(reroute, {0: tree.nodes.new("GeometryNodeIsViewport")})
    b.feed(switch, {0: reroute, "True": inlet, "False": smooth})
    b.feed(outlet, {0: switch})


def cloth(cube, folder):
    cube.location.z = 1
    cube.modifiers.new("Cloth", "CLOTH")
    cube.modifiers.new("Smooth", "SUBSURF")
    play(14)


def simulation_zone(cube, folder):
    tree, inlet, outlet = scenes.geometry_nodes(cube)
    kinds = "SimulationInput", "SimulationOutput", "Transform"
    start, end, move = (tree.nodes.new(f"GeometryNode{kind}") for kind in kinds)
    start.pair_with_output(end)
    b.feed(start, {"Geometry": inlet})
    b.feed(move, {0: start.outputs["Geometry"], "Translation": (0.3, 0, 0)})
    b.feed(end, {"Geometry": move})
    b.feed(outlet, {0: end})
    play(8)


def particles(cube, folder):
    cube.location.y = -20
    emitter = b.primitive("plane", location=(0, 0, 1.5), size=3)
    emitter.show_instancer_for_viewport = False
    system = emitter.modifiers.new("Rain", "PARTICLE_SYSTEM").particle_system.settings
    system.count, system.frame_end, system.particle_size = 6, 6, 0.7
    system.render_type, system.instance_object = "OBJECT", cube
    play(14)


def particles_in_an_instanced_collection(cube, folder):
    particles(cube, folder)
    kit = bpy.data.collections.new("Kit")
    kit.objects.link(bpy.context.object)
    b.place(None, (0.6, 0, 0), instance_type="COLLECTION", instance_collection=kit)
    play(14)


def driven_by_a_script(cube, folder):
    bpy.context.preferences.filepaths.use_scripts_auto_execute = True
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "trusted.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(folder / "trusted.blend"), use_scripts=True)
    bpy.context.preferences.filepaths.use_scripts_auto_execute = False
    bpy.app.driver_namespace["offset"] = lambda: 1.25
    bpy.data.objects["Cube"].driver_add("location", 0).driver.expression = "offset()"
    bpy.context.view_layer.update()
    assert bpy.data.objects["Cube"].location.x == 1.25


def link(cube, folder):
    kit = bpy.data.collections.new("Kit")
    kit.objects.link(cube)
    bpy.data.libraries.write(str(folder / "kit.blend"), {kit})
    bpy.data.batch_remove([kit, cube])
    with bpy.data.libraries.load(str(folder / "kit.blend"), link=True) as (_, linked):
        linked.collections = ["Kit"]
    b.place(
        None, name="Holder", instance_type="COLLECTION", instance_collection=linked.collections[0]
    )


def linked_and_keyed(cube, folder):
    key_a_move(cube)
    link(cube, folder)
    bpy.context.scene.frame_set(4)


def an_edited_override(cube, folder):
    link(cube, folder)
    bpy.data.objects.remove(bpy.data.objects["Holder"])
    context = bpy.context
    kit = bpy.data.collections["Kit"].override_hierarchy_create(
        context.scene, context.view_layer, do_fully_editable=True
    )
    kit.objects[0].location.x = 1.2


def in_edit_mode(cube, folder):
    cube.modifiers.new("Smooth", "SUBSURF").show_in_editmode = False
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.transform.translate(value=(1, 0, 0))


def coarser_in_the_viewport(cube, folder):
    ball = b.place(bpy.data.metaballs.new("Ball"), (1.3, 0, 0))
    ball.data.elements.new().radius = 1
    ball.data.materials.append(cube.active_material)
    bpy.ops.curve.primitive_bezier_circle_add(
        location=(-1.3, 0, 0), rotation=(1.5, 0, 0), radius=0.5
    )
    ring = bpy.context.object.data
    ring.bevel_depth, ring.resolution_u, ring.render_resolution_u = 0.2, 1, 12
    ring.materials.append(cube.active_material)


def a_scene_property(cube, folder):
    """OCCT cannot read it, so this one is red only in EEVEE."""
    bpy.context.scene["tint"] = (1.0, 0.0, 0.0)
    tree = cube.active_material.node_tree
    source = b.node(tree, "Attribute", attribute_type="VIEW_LAYER", attribute_name="tint")
    b.feed(b.bsdf(cube.active_material), {"Base Color": source})


def a_scene_setting(cube, folder):
    a_scene_property(cube, folder)
    bpy.context.scene.occt_preview.background_color = (1, 0, 0)
    b.find_node(cube.active_material, "ATTRIBUTE").attribute_name = "occt_preview.background_color"


def unsaved_paint(cube, folder):
    image = scenes.saved_image(folder / "wood.png", np.full((4, 4, 3), (0, 1, 0)))
    image.pixels.foreach_set(np.tile(np.float32((1, 0, 0, 1)), 16))
    b.feed(
        b.bsdf(cube.active_material), {"Base Color": scenes.texture(cube.active_material, image)}
    )


def reds(picture):
    return picture[..., 0].astype(int) > picture[..., 1] + 40


def report(folder):
    bpy.ops.occt_preview.compare(directory=str(folder / "report"))
    pictures = [load_png(folder / "report" / f"{name}.png") for name in ("occt", "eevee")]
    return json.loads((folder / "report" / "report.json").read_text()), *pictures


@pytest.mark.parametrize(
    "build",
    [
        *(pytest.param(each, marks=pytest.mark.everywhere) for each in (cloth, simulation_zone)),
        pytest.param(linked_and_keyed, marks=pytest.mark.everywhere),
        fallen_rigid_body,
        stretched_time,
        is_viewport,
        particles_in_an_instanced_collection,
        driven_by_a_script,
        an_edited_override,
        in_edit_mode,
        coarser_in_the_viewport,
        unsaved_paint,
    ],
)
def test_both_pictures_of_the_report_show_one_state(cube, preview, tmp_path, build):
    build(cube, tmp_path)
    before = preview()
    figures, occt, eevee = report(tmp_path)
    assert figures["left_out"] == [] and (occt == before).all() and (preview() == before).all()
    assert reds(occt).sum() > 100
    assert (reds(occt) & reds(eevee)).sum() > 0.9 * (reds(occt) | reds(eevee)).sum()


def test_a_world_reads_the_scenes_properties(cube, preview):
    source = scenes.node_world("Attribute")
    source.attribute_type, source.attribute_name = "VIEW_LAYER", "tint"
    bpy.context.scene["tint"] = (0.0, 1.0, 0.0)
    assert preview()[0, 0].tolist() == [0, 255, 0]


def test_a_shape_that_did_not_arrive_is_named_and_not_measured(cube, preview, tmp_path, capfd):
    link(cube, tmp_path)
    b.sphere(b.material("Clay"), (1.5, 0, 0), 0.5)
    bpy.data.objects["Cube"].data.vertices[0].co.z -= 1  # as if the library had been saved anew
    figures, occt, eevee = report(tmp_path)
    assert figures["left_out"] == ["Holder"] and not reds(occt).any() and not reds(eevee).any()
    assert [each["name"] for each in figures["materials"]] == ["Clay"]
    assert "leave out 'Holder'" in "".join(capfd.readouterr())
    assert "leave out &#x27;Holder" in (tmp_path / "report" / "report.html").read_text()


def finish(steps):
    return wheel.addon("core.steps").finish(steps)


@pytest.mark.parametrize("build", [a_scene_property, a_scene_setting, unsaved_paint])
@pytest.mark.everywhere
def test_fix_bakes_colors_that_no_file_holds(cube, preview, settings, tmp_path, build):
    build(cube, tmp_path)
    surface = cube.active_material
    b.feed(b.bsdf(surface), {"Roughness": b.node(surface.node_tree, "TexNoise")})
    assert fix(128).fixed == ["Cube (OCCT)"]
    settings.channel = "BASE_COLOR"
    assert preview()[36, 48].tolist() == [255, 0, 0]


@pytest.mark.parametrize("build", [fallen_rigid_body, cloth, simulation_zone])
def test_fix_bakes_the_pattern_that_a_simulation_shows(cube, preview, settings, tmp_path, build):
    scene, surface = bpy.context.scene, cube.active_material
    noise = b.node(surface.node_tree, "TexNoise", {"Scale": 2}).outputs["Color"]
    build(cube, tmp_path)
    scenes.set_surface(surface, noise)
    scene.world, scene.render.engine, scene.render.filepath = (
        None,
        "CYCLES",
        str(tmp_path / "a.png"),
    )
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.filter_width = 1, False, 0.01
    for modifier in cube.modifiers:
        if modifier.type == "SUBSURF":
            modifier.render_levels = modifier.levels
    bpy.ops.occt_preview.plain_colors()
    play(scene.frame_current)
    bpy.ops.render.render(write_still=True)
    truth = load_png(tmp_path / "a.png")
    scenes.set_surface(surface, b.bsdf(surface))
    b.feed(b.bsdf(surface), {"Base Color": noise})
    result = fix(128)
    assert result.fixed and not result.skipped
    settings.channel = "BASE_COLOR"
    assert np.abs(preview() - truth)[truth.sum(axis=2) > 0].mean() < 4


EDITS = {
    "moved": lambda cube: setattr(cube.location, "x", 0.1),
    "reshaped": lambda cube: setattr(cube.data.vertices[0].co, "x", -2),
    "recolored": lambda cube: b.feed(b.find_node(cube.active_material, "TEX_NOISE"), {"Scale": 1}),
    "hidden": lambda cube: cube.hide_set(True),
    "deleted": lambda cube: bpy.data.objects.remove(cube),
}


@pytest.mark.parametrize("edit", EDITS)
def test_fix_spares_what_was_changed_meanwhile(cube, edit):
    for each in (cube, b.sphere(b.material())):
        surface = each.active_material
        b.feed(b.bsdf(surface), {"Roughness": b.node(surface.node_tree, "TexNoise")})
    bpy.ops.ed.undo_push()
    steps = fix_steps(64)
    next(steps)
    b.sphere(location=(3, 0, 0))
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()  # which changes neither of the two
    EDITS[edit](bpy.data.objects["Cube"])
    result = finish(steps)
    assert result.fixed == ["Sphere (OCCT)"]
    assert result.skipped == ["'Cube' was changed while Fix ran; run it again"]


def test_an_object_that_is_only_evaluated_again_has_not_changed(cube):
    surface = cube.active_material
    b.feed(b.bsdf(surface), {"Roughness": b.node(surface.node_tree, "TexNoise")})
    cube.modifiers.new("Bevel", "BEVEL").segments = 3

    def find():
        survey = wheel.addon("fix.survey").Survey(bpy.context, scenes.current_layer().reader)
        return next(iter(wheel.addon("fix.candidates").find_candidates(survey).values()))

    first = find()
    for _ in range(30):
        bpy.ops.object.editmode_toggle()
        bpy.ops.object.editmode_toggle()
        assert first.is_same(find())


@pytest.mark.everywhere
def test_unsaved_paint_on_tiles_arrives_or_is_named(cube, tmp_path):
    image = bpy.data.images.new("Tiles", 4, 4, tiled=True)
    image.pixels.foreach_set(np.tile(np.float32((1, 0, 0, 1)), 16))
    b.feed(
        b.bsdf(cube.active_material), {"Base Color": scenes.texture(cube.active_material, image)}
    )
    if wheel.addon("compat.versions").CAN_SAVE_IMAGE_COPY:
        assert reds(report(tmp_path)[2])[36, 48]
    else:
        with pytest.raises(RuntimeError, match="tiles of 'Tiles'"):
            report(tmp_path)
    assert image.is_dirty and image.filepath == ""


def test_the_check_notices_any_visible_change_and_no_rounding():
    check, rng = wheel.addon("worker.geometry_check"), np.random.default_rng(0)
    cube = b.primitive("cube")

    def summary():
        return check.summarize(bpy.context.evaluated_depsgraph_get(), lambda *_: 1)

    for _ in range(30):
        size, name = 10 ** rng.uniform(-2, 2), rng.choice(["location", "rotation_euler", "scale"])
        cube.location, cube.scale = rng.normal(size=3) * size * 10, [size] * 3
        cube.rotation_euler, axis = rng.normal(size=3), rng.integers(3)
        before, unit = summary(), 1 if name == "rotation_euler" else size
        getattr(cube, name)[axis] += 1e-6 * unit
        assert check.differing(before, summary()) == set()
        getattr(cube, name)[axis] += 0.02 * unit
        assert check.differing(before, summary()) == {1}


def test_the_check_does_not_mind_how_a_surface_is_cut_into_faces(cube):
    check = wheel.addon("worker.geometry_check")
    before = check.summarize(bpy.context.evaluated_depsgraph_get(), lambda *_: 1)
    finer = cube.modifiers.new("Finer", "SUBSURF")
    for finer.subdivision_type, expected in (("SIMPLE", set()), ("CATMULL_CLARK", {1})):
        after = check.summarize(bpy.context.evaluated_depsgraph_get(), lambda *_: 1)
        assert check.differing(before, after) == expected
