"""The preview in a real window."""

import bpy
import numpy as np
import pytest
from buttons import press
from window_scene import HEADER, INNER, RUNNER, VIEW, agree, middle, orange, rendered, shown

from tools.paths import MODULE
from tools.window.driver import BACKEND, VERSION

STAGE = "addon('session.session').session().cached_layer(bpy.context.scene, bpy.context.view_layer)"


def toggle(window):
    window.run("bpy.ops.occt_preview.toggle()")


@pytest.mark.everywhere
def test_toggle_edit_undo_and_load(window, oracle, tmp_path):
    window.run("""
        space.overlay.show_overlays = True
        bpy.ops.file.pack_all()
        # Dense enough to be shaded the deferred way, beside the cube that is not.
        bpy.data.objects["Ball"].modifiers.new("Dense", "SUBSURF").levels = 4
        bpy.ops.ed.undo_push()
    """)
    solid = shown(window)
    press(window, "occt_preview.toggle", HEADER)
    window.move(*middle(window))
    assert window.value(f"{VIEW}.enabled")
    screen, first = shown(window), rendered(window)
    assert not agree(screen, solid, 0.2) and agree(screen, first, 0.8)
    outline = orange(solid, within=25)
    # The outline is antialiased, so its blue and green take on some of what lies behind.
    assert orange(screen, within=70)[outline].mean() > 0.95 and outline.sum() > 300
    assert orange(first, within=70)[outline].mean() < 0.1

    window.run("bpy.context.space_data.overlay.show_overlays = False")
    assert agree(shown(window), first)
    plain = shown(window)

    for keys in ("g", "z", "1", "Return"):
        window.xdotool("key", keys)
    moved = shown(window)
    assert window.value("bpy.data.objects['Cube'].location.z") == 1
    moved_render = rendered(window)
    assert agree(shown(window), moved_render) and not agree(moved, plain)
    window.run(f"bpy.ops.wm.save_as_mainfile(filepath='{window.inside}/moved.blend', copy=True)")

    for keys, expected in (("ctrl+z", plain), ("ctrl+shift+z", moved), ("ctrl+z", plain)):
        window.xdotool("key", keys)
        assert agree(shown(window), expected)

    window.run(f"bpy.ops.wm.open_mainfile(filepath='{window.inside}/moved.blend')")
    assert agree(shown(window), moved)

    # What this backend drew is also what real OCCT draws.

    bpy.ops.wm.open_mainfile(filepath=str(window.folder / "moved.blend"))
    assert np.abs(oracle.render(tmp_path)[INNER] - moved_render).mean() < 0.5


@pytest.mark.everywhere
def test_edit_mode_cage_and_grid_stay_and_hide_behind_objects(window):
    toggle(window)
    plain = shown(window)
    window.run(
        "bpy.context.space_data.overlay.show_overlays = True\nbpy.context.object.select_set(False)"
    )
    is_overlaid = np.abs(shown(window) - plain).max(axis=2) > 2
    x, y = window.run("""
        from bpy_extras.view3d_utils import location_3d_to_region_2d as project
        x, y = project(bpy.context.region, bpy.context.region_data, (1.4, -0.7, 0.6))
        result = int(x) - 12, bpy.context.region.height - int(y) - 60
    """)
    assert (
        0.01 < is_overlaid.mean() < 0.3 and not is_overlaid[y - 25 : y + 25, x - 25 : x + 25].any()
    )

    window.run("bpy.context.object.select_set(True)")
    for keys in ("Tab", "s", "1", "period", "5"):
        window.xdotool("key", keys)
    # Still within the transform: the picture follows before it is confirmed.
    assert window.value(f"{STAGE}.reader.scene.box()[1, 2]") == pytest.approx(1.05, abs=1e-3)
    window.xdotool("key", "Return")
    assert orange(shown(window), within=45).sum() > 300
    window.run("bpy.context.space_data.overlay.show_overlays = False")
    assert agree(shown(window), rendered(window)) and not agree(shown(window), plain)


def test_render_reads_the_shadow_map_that_the_viewport_replaced(window):
    """They draw in two OpenGL contexts, and the new map may get the number of a freed one."""
    toggle(window)
    assert agree(shown(window), rendered(window))
    for redraws in (1, 2, 3, 4):
        for _ in range(redraws):
            window.run("cube.scale *= 0.93")
            window.turn()
        assert agree(shown(window), rendered(window)), redraws


@pytest.mark.everywhere
def test_any_shading_engine_and_view_transform(window):
    toggle(window)
    expected = rendered(window)
    window.run("bpy.context.scene.view_settings.view_transform = 'False Color'")
    for engine, shading in (
        ("CYCLES", "SOLID"),
        (window.value("addon('compat.versions').EEVEE"), "MATERIAL"),
        ("BLENDER_WORKBENCH", "RENDERED"),
        ("CYCLES", "RENDERED"),
    ):
        window.run(f"""
            scene.render.engine, scene.cycles.preview_samples = '{engine}', 1
            bpy.context.space_data.shading.type = '{shading}'
        """)
        assert agree(shown(window), expected), (engine, shading)


def test_orthographic_camera_free_view_and_local_view(window):
    toggle(window)
    window.run("bpy.context.scene.camera.data.type = 'ORTHO'")
    assert agree(shown(window), rendered(window))

    window.run("""
        camera, view = bpy.context.scene.camera, bpy.context.region_data
        camera.data.type, camera.data.shift_x, camera.data.lens = "PERSP", 0, space.lens / 2
        view.view_perspective, view.view_location = "PERSP", (0, 0, 0)
        view.view_rotation = camera.rotation_euler.to_quaternion()
        view.view_distance = camera.location.length
    """)
    everything = shown(window)
    assert agree(everything, rendered(window))

    window.run(
        "bpy.data.objects['Sun'].select_set(True)\nbpy.ops.view3d.localview(frame_selected=False)"
    )
    local = shown(window)
    window.run("bpy.ops.view3d.localview(frame_selected=False)")
    assert agree(shown(window), everything)
    window.run("bpy.data.objects['Ball'].hide_set(True)")
    assert agree(local, rendered(window)) and not agree(local, everything)


def test_quad_view_and_separate_viewports(window):
    window.run(
        "bpy.context.scene.occt_preview.background = 'COLOR'\n"
        "bpy.context.scene.occt_preview.background_color = (0, 1, 0)"
    )
    toggle(window)

    def is_previewed(region):
        picture = window.settled(window.box(region))
        green = (np.abs(picture - (0, 255, 0)).max(axis=2) <= 1).mean()
        return 0.2 < green < 0.995

    window.run("bpy.ops.screen.area_split(direction='VERTICAL')")
    window.turn()
    assert [is_previewed(f"viewport({index})['region']") for index in (0, 1)] == [True, False]
    window.run("bpy.ops.screen.region_quadview()")
    window.turn()
    assert all(is_previewed(f"bpy.context.area.regions[{index}]") for index in range(-4, 0))


def test_drawing_goes_on_after_a_second_window_closes(window):
    toggle(window)
    expected = shown(window)
    window.run("bpy.ops.wm.window_new()")
    window.turn()
    window.run("with bpy.context.temp_override(**viewport(0, 1)): bpy.ops.occt_preview.toggle()")
    window.settled()
    window.run("""
        bpy.ops.occt_preview.bake("INVOKE_DEFAULT", force=True)
        with bpy.context.temp_override(**viewport(0, 1)): bpy.ops.wm.window_close()
    """)
    assert agree(shown(window), expected)
    window.run("bpy.data.objects['Ball'].location.z = 1")
    assert agree(shown(window), rendered(window)) and not agree(shown(window), expected)


def test_baking_keeps_the_old_picture_and_can_be_cancelled(window):
    toggle(window)
    before = shown(window)
    rotate = (
        "b.find_node(bpy.context.scene.world, 'MAPPING').inputs['Rotation'].default_value.z = {}"
    )
    window.run(
        "settings = bpy.context.scene.occt_preview\n"
        "settings.bake_size_power, settings.bake_specular_samples = 11, 1024"
    )
    window.until(f"any(job.progress.share > 0.4 for job in {RUNNER}.jobs)")
    assert window.value(f"{VIEW}.bake_status") == "BAKING"
    assert agree(window.screen(window.box())[INNER], before, 0.97)
    window.run("bpy.ops.occt_preview.cancel_bake()")
    assert (
        agree(shown(window), before, 0.97) and window.value(f"{VIEW}.bake_status") == "OUT_OF_DATE"
    )

    window.run(
        "settings.auto_bake = False\n"
        "settings.bake_size_power, settings.bake_specular_samples = 7, 256\n" + rotate.format(2)
    )
    assert agree(shown(window), before) and window.value(f"{VIEW}.bake_status") == "OUT_OF_DATE"
    window.run("settings.auto_bake = True")
    assert not agree(shown(window), before, 0.5) and window.value(f"{VIEW}.bake_status") == "BAKED"


def hold_the_hand(window):
    """From now on the viewport takes the artist's hand never to rest. Call the result to let go."""
    window.run("""
        drawing, baking = addon("viewport.drawing"), addon("viewport.baking")
        rests = drawing._REST, baking._BAKE_DELAY
        drawing._REST = baking._BAKE_DELAY = 1e9
    """)
    return lambda: window.run("""
        drawing._REST, baking._BAKE_DELAY = rests
        for cache in addon("viewport.viewports").find(space).regions.values():
            cache.exact_due = 0
    """)


@pytest.mark.everywhere
def test_dragging_the_hdri_shows_at_once_and_is_exact_at_rest(window):
    toggle(window)
    before, let_go = shown(window), hold_the_hand(window)
    try:
        window.run("""
            b.find_node(scene.world, "MAPPING").inputs["Rotation"].default_value = (0.2, 0, 1.5)
            b.feed(b.find_node(scene.world, "BACKGROUND"), {"Strength": 0.4})
        """)
        window.wait(lambda: not agree(window.screen(window.box())[INNER], before, 0.5))
        window.turn()
        quick = window.screen(window.box())[INNER]
        assert window.value(f"{VIEW}.bake_status") == "OUT_OF_DATE"
    finally:
        let_go()
    exact = shown(window)
    assert agree(exact, rendered(window))
    assert np.abs(quick - exact).mean() < np.abs(before - exact).mean() / 8


def test_one_sample_while_the_view_moves_and_four_at_rest(window):
    window.run("scene.occt_preview.antialiasing = True")
    toggle(window)
    shown(window)
    let_go = hold_the_hand(window)
    try:
        window.run("scene.camera.location.x += 0.5")
        window.turn()
        window.turn()
        quick = window.screen(window.box())[INNER]
    finally:
        let_go()
    exact, smooth = shown(window), rendered(window)
    window.run("scene.occt_preview.antialiasing = False")
    plain = rendered(window)
    differs = np.abs(smooth - plain).max(axis=2) > 20
    assert differs.sum() > 300
    assert agree(quick[differs][None], plain[differs][None], 0.95)
    assert agree(exact[differs][None], smooth[differs][None], 0.95)


def test_local_view_in_one_viewport_takes_nothing_from_a_render(window):
    toggle(window)
    everything = rendered(window)
    window.run("bpy.ops.view3d.localview(frame_selected=False)")
    assert not agree(shown(window), everything)
    assert (rendered(window) == everything).all()


def test_procedural_world_bakes_in_the_background(window):
    toggle(window)
    window.run("""
        world = b.world()
        b.feed(b.find_node(world, "BACKGROUND"), {"Color": b.node(world.node_tree, "TexMagic")})
    """)
    screen = shown(window)
    assert window.value(f"{VIEW}.bake_status, len(bpy.data.scenes), len(bpy.data.worlds)") == [
        "BAKED",
        1,
        2,
    ]
    assert agree(screen, rendered(window))


def test_painting_shows_up(window):
    window.run("""
        bpy.data.images["Grid"].generated_width = bpy.data.images["Grid"].generated_height = 1024
        cube = bpy.context.object
        cube.location.x, cube.scale = 0, (1.5, 1.5, 1.5)
        bpy.ops.object.mode_set(mode="TEXTURE_PAINT")
        bpy.data.brushes.new("White", mode="TEXTURE_PAINT").asset_mark()
        bpy.data.brushes["White"].color = (1, 1, 1)
        paint = bpy.context.tool_settings.image_paint
        owner = paint if bpy.app.version >= (5, 0) else bpy.context.tool_settings
        owner.unified_paint_settings.color = (1, 1, 1)
        paint.mode, paint.canvas = "IMAGE", bpy.data.images["Grid"]
        bpy.context.scene.occt_preview.channel = "BASE_COLOR"
    """)
    if (VERSION, BACKEND) == ("4.3", "vulkan"):
        # There, Solid shading crashes on a painted texture, also with the add-on disabled.
        window.run("""
            bpy.ops.occt_preview.plain_colors()
            scene.render.engine, space.shading.type = "OCCT_PREVIEW", "RENDERED"
        """)
    else:
        toggle(window)
    window.settled()
    window.run(
        "bpy.ops.brush.asset_activate(asset_library_type='LOCAL', "
        "relative_asset_identifier='Brush/White')"
    )
    x, y = middle(window)
    whites, stamps = [], f"hash(tuple({STAGE}.reader.images.stamps.values()))"

    def white_pixels(picture):
        return (picture.min(axis=2) > 245).sum()

    for row in (-40, 40):
        as_read = window.value(stamps)
        window.move(x - 60, y + row)
        for step in (
            ("mousedown", 1),
            ("mousemove", x, y + row),
            ("mousemove", x + 30, y + row),
        ):
            window.xdotool(*step)
        if (VERSION, BACKEND) != ("4.3", "vulkan"):
            # The stroke shows while the brush is down, without the image having been read.
            window.wait(lambda: white_pixels(window.screen(window.box())) > sum(whites) + 1000)
            assert window.value(stamps) == as_read
        window.xdotool("mouseup", 1)
        whites.append(white_pixels(shown(window)))
        assert window.value(stamps) != as_read
    assert whites[1] > whites[0] + 1000 > 2000


def test_redraw_without_change_draws_no_scene(window):
    toggle(window)
    shown(window)
    passes = window.value(f"{STAGE}.renderer.scene_passes")
    window.run("bpy.data.objects['Ball'].select_set(True)\nbpy.context.area.tag_redraw()")
    shown(window)
    assert window.value(f"{STAGE}.renderer.scene_passes") == passes


def test_broken_shader_gives_one_message(window):
    path = "addon('render.shaders').SHADER_DIRECTORY / 'library/lighting.glsl'"
    window.run(
        f"path = {path}\nsource = path.read_text()\npath.write_text('nonsense')\n"
        "addon('core.state').reset(addon('render.per_thread').GpuResources)"
    )
    try:
        toggle(window)
        for _ in range(3):
            window.run("bpy.context.area.tag_redraw()")
            window.settled()
        assert window.value(f"{VIEW}.messages").count("does not compile") == 1
        assert window.console().count("OCCT Preview: shader") == 1
    finally:
        window.run(
            "path.write_text(source)\naddon('core.state').reset(addon('render.per_thread').GpuResources)"
        )


def test_disabling_while_baking_leaves_blender_as_it_was(window):
    solid = shown(window)
    toggle(window)
    shown(window)
    window.run(f"""
        bpy.ops.occt_preview.bake("INVOKE_DEFAULT", force=True)
        bpy.ops.preferences.addon_disable(module="{MODULE}")
    """)
    try:
        assert not window.value("bpy.app.timers.is_registered(addon('jobs.runner')._tick)")
        assert agree(shown(window), solid)
    finally:
        window.run(f"bpy.ops.preferences.addon_enable(module='{MODULE}')")
