"""The engine, the picker and the one-click wipe, as a new user meets them."""

import numpy as np
import pytest
from buttons import SIDEBAR, find, open_sidebar, press
from window_scene import HEADER, INNER, VIEW, agree, drag, middle, notes, orange, rendered, shown

from tools.oracle import load_png

SETTINGS = "bpy.context.space_data.shading.type, bpy.context.scene.view_settings.view_transform"
SCENE_PART = np.s_[:-80, :650]  # left of the sidebar, above the labels


@pytest.mark.everywhere
def test_the_engine_in_the_viewport_and_on_f12(window):
    expected = rendered(window)
    window.run("scene.render.engine, space.shading.type = 'OCCT_PREVIEW', 'RENDERED'")
    assert not agree(shown(window)[SCENE_PART], expected[SCENE_PART], 0.5)
    assert "view transform alters" in notes(window) and not window.value(f"{VIEW}.enabled")
    open_sidebar(window)
    press(window, "occt_preview.plain_colors")
    window.run("space.show_region_ui = False")
    assert agree(shown(window), expected) and notes(window) == "OCCT in PBR"
    window.run("space.overlay.show_overlays = True")
    assert orange(shown(window), within=45).sum() > 300

    window.run("space.overlay.show_overlays, space.shading.type = False, 'MATERIAL'")
    # EEVEE shows nothing while it compiles its own shaders, which Blender lists as no job.
    window.wait(lambda: shown(window).std() > 5)
    with_ours = shown(window)
    window.run("scene.render.engine = addon('compat.versions').EEVEE")
    assert np.abs(shown(window) - with_ours).mean() < 2 < np.abs(with_ours - expected).mean()

    window.run("""
        scene.render.engine, space.shading.type = "OCCT_PREVIEW", "RENDERED"
        bpy.context.preferences.view.render_display_type = "NONE"
        world = b.world()
        magic = b.node(world.node_tree, "TexMagic")
        b.feed(b.find_node(world, "BACKGROUND"), {"Color": magic})
        scene.occt_preview.auto_bake = False
        scene.frame_end = 2
        for frame in (2, 1):
            cube.location.z = frame - 1
            cube.keyframe_insert("location", frame=frame)
            magic.inputs["Scale"].default_value = frame
            magic.inputs["Scale"].keyframe_insert("default_value", frame=frame)
    """)
    window.run(f"scene.render.filepath = '{window.inside}/frame#'")
    window.move(*middle(window))
    window.xdotool("key", "ctrl+F12")
    window.wait((window.folder / "frame2.png").exists)
    window.until("not bpy.app.is_job_running('RENDER')")
    for frame in (1, 2):
        window.run(f"scene.frame_set({frame})")
        assert (load_png(window.folder / f"frame{frame}.png")[INNER] == rendered(window)).all()

    window.run("space.shading.type = 'SOLID'")
    shown(window)
    assert window.value("len(addon('viewport.viewports').active())") == 0


@pytest.mark.parametrize("engine", ["OCCT_PREVIEW", "CYCLES"])
def test_frames_that_the_window_reaches_before_the_render_does(window, engine):
    """Blender then evaluates them for the viewport, and calls no handler."""
    window.run(f"""
        import threading
        bpy.ops.occt_preview.toggle()
        bpy.ops.occt_preview.plain_colors()
        bpy.context.preferences.view.render_display_type = "NONE"
        scene.render.engine, scene.frame_end = "{engine}", 2
        scene.render.filepath, scene.render.resolution_percentage = "{window.inside}/{engine}#", 30
        scene.cycles.samples, scene.cycles.use_denoising = 1, False
        for frame in (2, 1):
            cube.location.z = frame - 1
            cube.keyframe_insert("location", frame=frame)

        may_go_on = threading.Event()
        def hold_the_render(scene, _):
            if scene.frame_current == 2:
                may_go_on.wait(60)
        bpy.app.handlers.render_pre.append(hold_the_render)
    """)
    first = shown(window)
    window.xdotool("key", "ctrl+F12")
    window.until("bpy.context.view_layer.depsgraph.scene_eval.frame_current == 2")
    if engine == "CYCLES":
        window.run("bpy.context.area.tag_redraw()")
        meanwhile = shown(window)
    window.run("may_go_on.set()")
    window.until("not bpy.app.is_job_running('RENDER')")
    window.run("scene.frame_set(2)")
    if engine == "CYCLES":
        assert agree(meanwhile, shown(window)) and not agree(meanwhile, first)
    else:
        assert (load_png(window.folder / f"{engine}2.png")[INNER] == rendered(window)).all()


def test_the_first_click_says_what_it_shows_and_what_is_missing(window):
    window.run("""
        b.lamp("AREA", (0, 0, 4), 100), b.lamp("AREA", (0, 4, 4), 100)
        b.feed(b.bsdf(bpy.data.materials["Brass"]), {"Transmission Weight": 1})
    """)
    press(window, "occt_preview.toggle", HEADER)
    window.move(*middle(window))
    screen, picture = shown(window), rendered(window)
    assert notes(window) == "OCCT in PBR, without 2 area lights, 1 glass material"
    assert agree(screen[:-40], picture[:-40]) and not agree(screen[-40:], picture[-40:], 0.95)


def test_an_hdri_by_its_thumbnail_and_undo(window):
    window.run(f"{VIEW}.enabled = True\nscene.world.name = 'Mine'\nbpy.ops.ed.undo_push()")
    open_sidebar(window)
    before = shown(window)[SCENE_PART]
    _, y = find(window, "occt_preview.use_hdri")
    window.move(window.box(SIDEBAR)[0] + 60, y + 15)
    closed = window.settled()
    window.xdotool("click", 1)
    rows, columns = np.nonzero(np.abs(window.settled() - closed)[:650].max(axis=2) > 20)
    window.click(int(np.quantile(columns, 0.3)), int(np.quantile(rows, 0.25)))
    assert window.value("bpy.context.scene.world.name") == "HDRI"
    window.move(300, 300)
    assert not agree(shown(window)[SCENE_PART], before, 0.5)
    window.xdotool("key", "ctrl+z")
    assert agree(shown(window)[SCENE_PART], before)


@pytest.mark.parametrize(("was_on", "way_out"), [(False, "wipe"), (True, "wipe"), (True, "toggle")])
def test_a_wipe_is_one_click_and_leaving_puts_the_viewport_back(window, was_on, way_out):
    window.run(f"scene.eevee.taa_samples = 1\n{VIEW}.enabled = {was_on}")
    press(window, "occt_preview.wipe", HEADER)
    other = "addon('viewport.notes').other_side(bpy.context)"
    assert window.value(other) == "EEVEE, AgX" and window.value(SETTINGS) == ["MATERIAL", "AgX"]
    window.run("space.shading.use_scene_lights = False")
    assert window.value(other) == "EEVEE, AgX (differs in lights)"
    press(window, f"occt_preview.{way_out}", HEADER)
    assert window.value(SETTINGS) == ["SOLID", "AgX"]
    assert window.value(f"{VIEW}.enabled") == (was_on and way_out == "wipe")


def test_every_comparison_shows_eevee_and_an_old_wipe_can_be_restored(window):
    other = "addon('viewport.notes').other_side(bpy.context)"
    for mode in ("WIPE", "DIFFERENCE", "BLENDER"):
        assert window.run(f"{VIEW}.mode = '{mode}'\nresult = {other}") == "EEVEE, AgX"
        assert window.run(f"{VIEW}.mode = 'OCCT'\nresult = {SETTINGS}") == ["SOLID", "AgX"]
    # As the first releases left a file that was saved during a wipe.
    window.run("""
        space.shading.type, scene.view_settings.view_transform = "MATERIAL", "Standard"
        scene.occt_preview.before_match = (
            '{"shading": {"type": "SOLID"}, "view": {"view_transform": "Filmic"}}'
        )
    """)
    open_sidebar(window)
    press(window, "occt_preview.restore")
    assert window.value(SETTINGS) == ["SOLID", "Filmic"]


def test_the_divider_leaves_the_move_gizmo_its_clicks(window):
    window.run(f"""
        cube.location = (0, 0, 0)
        scene.camera.data.shift_x, space.overlay.show_overlays = 0, True
        bpy.ops.wm.tool_set_by_id(name="builtin.move")
        {VIEW}.mode = "WIPE"
    """)
    shown(window)
    (x, y), (_, top, _, bottom) = middle(window), window.box()
    drag(window, (x, y - 60), (x + 40, y - 120))
    assert window.value("cube.location.z") > 0.1 and window.value(f"{VIEW}.wipe") == 0.5
    handle = bottom - (bottom - top) // 4
    drag(window, (x, handle), (x + 100, handle))
    assert window.value(f"{VIEW}.wipe") > 0.55
    window.run("bpy.ops.wm.tool_set_by_id(name='builtin.select_box')")


def test_the_sidebar_follows_a_world_that_is_not_rebaked(window):
    window.run(f"{VIEW}.enabled = True\nscene.occt_preview.auto_bake = False")
    open_sidebar(window)
    shown(window)
    window.run("b.find_node(scene.world, 'BACKGROUND').inputs[1].default_value = 0.1")
    before = shown(window)[SCENE_PART]
    assert "Rebake" in notes(window)
    press(window, "occt_preview.bake")
    assert not agree(shown(window)[SCENE_PART], before, 0.5) and notes(window) == "OCCT in PBR"


def test_overlays_are_skipped_while_orbiting_and_return_at_rest(window):
    window.run(f"{VIEW}.enabled = space.overlay.show_overlays = True")
    window.run("drawing = addon('viewport.drawing')\nrest, drawing._REST = drawing._REST, 8")
    shown(window)
    window.move(*middle(window))
    drag(window, middle(window), (middle(window)[0] + 30, 300), button=2)
    moving = orange(window.screen(window.box())[INNER], within=45).sum()
    window.run("drawing._REST = rest")
    assert orange(shown(window), within=45).sum() > moving + 300


def test_hidden_faces_and_in_front_are_followed(window):
    window.run(f"{VIEW}.enabled = True")
    whole = shown(window)
    for keys in ("Tab", "h"):
        window.xdotool("key", keys)
    without = shown(window)
    assert agree(rendered(window), whole) and agree(shown(window), without)
    window.xdotool("key", "Tab")
    assert agree(shown(window), whole)
    window.run("cube.hide_set(True)")
    assert agree(shown(window), without, 0.985) and not agree(without, whole)

    window.run("cube.hide_set(False)\ncube.location, cube.scale = (1.4, 3, -0.7), (0.4,) * 3")
    behind = shown(window)[:-80]
    window.run("cube.show_in_front = True")
    assert not agree(shown(window)[:-80], behind, 0.997) and "In Front" in notes(window)


@pytest.mark.parametrize(
    "change",
    [
        "bpy.ops.object.mode_set(mode='SCULPT')",
        "bpy.ops.object.mode_set(mode='VERTEX_PAINT')",
        "bpy.ops.view3d.clip_border(xmin=0, xmax=400, ymin=0, ymax=600)",
    ],
)
def test_blenders_picture_comes_through_with_a_note(window, change):
    window.run(f"{change}\nbpy.context.area.tag_redraw()")  # a script's clipping asks for none
    window.move(20, 20)
    own = shown(window)[:-130]  # the note stands above the brush shelf
    window.run(f"{VIEW}.enabled = True")
    assert agree(shown(window)[:-130], own) and notes(window).startswith("Blender's picture")
    window.run("bpy.context.region_data.use_clip_planes = False")
