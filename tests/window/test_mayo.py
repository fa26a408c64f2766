"""What the interface starts from when the application is Mayo."""

import json

from buttons import open_sidebar, press
from window_scene import agree, middle, rendered, shown


def test_choosing_mayo_gives_sharp_edges_and_an_upright_export(window):
    window.run(f"""
        bpy.context.preferences.view.filebrowser_display_type = "SCREEN"
        bpy.ops.wm.save_as_mainfile(filepath="{window.inside}/for_mayo.blend")
        bpy.ops.occt_preview.toggle()
        bpy.ops.wm.call_menu(name="OCCT_PREVIEW_MT_application")
    """)
    window.xdotool("key", "m")
    window.until("scene.occt_preview.application == 'MAYO'")
    assert window.value("scene.occt_preview.visible_edges") == "SHARP"
    window.until_idle()
    assert agree(shown(window), rendered(window), 0.97)
    open_sidebar(window)
    press(window, "occt_preview.export")
    browsers = "[a for a in bpy.context.window.screen.areas if a.type == 'FILE_BROWSER']"
    window.until(browsers)
    window.move(640, 400)
    window.click(window.size[0] - 70, window.size[1] - 45)
    window.until(f"not {browsers}")
    window.until_idle()
    index = json.loads((window.folder / "for_mayo_occt" / "scene.json").read_text())
    assert (index["up_axis"], index["visible_edges"]) == ("Z", "SHARP")


def test_the_button_paints_for_mayo_and_undo_takes_it_back(window):
    window.run("""
        bpy.ops.occt_preview.preset(name="MAYO")
        scene.occt_preview.paint_size, scene.eevee.taa_samples = 64, 1
        scene.eevee.use_shadows, scene.eevee.shadow_pool_size = False, "16"
        bpy.ops.occt_preview.toggle()
        bpy.ops.ed.undo_push()
    """)
    plain = shown(window)
    open_sidebar(window)
    press(window, "occt_preview.match_eevee")
    window.move(*middle(window))
    window.run("space.show_region_ui = False")
    window.until_idle()
    assert window.value("bpy.context.scene.occt_preview.eevee_match.paint_digest")
    assert not agree(shown(window), plain, 0.9) and agree(shown(window), rendered(window), 0.97)
    window.xdotool("key", "ctrl+z")
    assert agree(shown(window), plain, 0.97)
    assert not window.value("'.OCCT Paint' in bpy.data.images")
