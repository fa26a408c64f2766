"""Wipe, flip, heat map and the hand-over operators in a real window."""

import json
import subprocess

import numpy as np
from buttons import press
from window_scene import HEADER, INNER, VIEW, agree, middle, rendered, shown

from tools.oracle import load_png

SETTINGS = "bpy.context.space_data.shading.type, bpy.context.scene.view_settings.view_transform"
DIFFERENCES = "addon('viewport.fair_comparison').differences(bpy.context)"


def settled_eevee(window):
    """Its picture of a scene that has an HDRI."""

    def redrawn():
        window.run("bpy.context.area.tag_redraw()")
        return shown(window)

    # The sky stays flat grey until EEVEE has its shaders, which can take many redraws.
    window.wait(lambda: np.ptp(redrawn()[:40]) > 30, "waiting for EEVEE's sky")
    # It takes a few more to bring its light probes up to date.
    for _ in range(5):
        picture = redrawn()
    return picture


def matched_eevee(window):
    window.run("bpy.ops.occt_preview.match()")
    return settled_eevee(window)


def test_drag_the_wipe_over_eevee_and_flip(window):
    eevee, occt = matched_eevee(window)[:-60], rendered(window)[:-60]
    assert not agree(eevee, occt, 0.8)
    press(window, "occt_preview.wipe", HEADER)
    (x, y), (left, top, right, bottom) = middle(window), window.box()
    for target in (x + 170, x - 170):
        window.settled()
        window.move(x, bottom - (bottom - top) // 4)
        for step in (
            ("mousedown", 1),
            ("mousemove", (x + target) // 2, y),
            ("mousemove", target, y),
            ("mouseup", 1),
        ):
            window.xdotool(*step)
        x, screen, divider = target, shown(window)[:-60], target - left - 12
        assert abs(window.value(f"{VIEW}.wipe") * (right - left) - (target - left)) <= 2
        assert agree(screen[:, : divider - 8], occt[:, : divider - 8])
        # EEVEE refines its picture as it redraws, so it is captured afresh.
        window.run(f"{VIEW}.mode = 'BLENDER'")
        eevee = shown(window)[:-60]
        window.run(f"{VIEW}.mode = 'WIPE'")
        assert agree(screen[:, divider + 8 :], eevee[:, divider + 8 :])
        assert not agree(screen[:, divider + 8 :], occt[:, divider + 8 :], 0.9)
        assert (screen[:, divider - 2 : divider + 3].min(axis=2) > 240).any(axis=1).all()

    window.move(x + 100, y)
    for expected in (occt, eevee, occt):
        window.xdotool("key", "shift+alt+o")
        assert agree(shown(window)[:-60], expected)


def test_match_can_be_undone_and_restored(window):
    assert window.value(DIFFERENCES) == ["engine", "world", "lights"]
    window.run("bpy.ops.occt_preview.match('EXEC_DEFAULT', True)")
    assert window.value(DIFFERENCES) == []
    for keys, expected in (
        ("ctrl+z", ["SOLID", "AgX"]),
        ("ctrl+shift+z", ["MATERIAL", "Standard"]),
    ):
        window.xdotool("key", keys)
        assert window.value(SETTINGS) == expected
    window.run("bpy.ops.occt_preview.restore('EXEC_DEFAULT', True)")
    assert window.value(SETTINGS) == ["SOLID", "AgX"]


def test_studio_hdri_lines_up_with_material_preview(window):
    window.run("""
        settings = bpy.context.scene.occt_preview
        settings.environment, settings.bake_size_power = "STUDIO", 9
        bpy.ops.occt_preview.match()
        shading = bpy.context.space_data.shading
        shading.studio_light = "courtyard.exr"
        shading.studiolight_rotate_z, shading.studiolight_intensity = 1, 0.5
    """)
    eevee = settled_eevee(window)[:100]
    window.run(f"{VIEW}.enabled = True")
    assert np.abs(shown(window)[:100] - eevee).mean() < 3


def test_heat_map_is_never_stale(window):
    eevee, occt = matched_eevee(window)[:-100], rendered(window)[:-100]
    window.run(f"{VIEW}.mode = 'DIFFERENCE'")
    heat = shown(window)[:-100].sum(axis=2)
    gap = np.abs(eevee - occt).max(axis=2)
    assert np.median(heat[gap <= 1]) < 130 and np.median(heat[gap > 40]) > 350

    # While the view has not rested, OCCT's current picture stands in.
    window.run("heat_map = addon('viewport.heat_map')\nrest, heat_map._REST = heat_map._REST, 1e9")
    window.run("b.feed(b.bsdf(bpy.data.materials['Brass']), {'Coat Weight': 1})")
    window.wait(lambda: agree(window.screen(window.box())[INNER][:-100], occt))
    window.run("heat_map._REST = rest")
    assert not agree(shown(window)[:-100], occt, 0.2)


def test_report_from_the_current_view_with_progress_and_cancel(window):
    window.run(
        "bpy.data.objects.remove(bpy.context.scene.camera)\n"
        "bpy.context.scene.occt_preview.shadows = False"
    )
    window.run(
        "view = bpy.context.region_data\nview.view_perspective, view.view_distance = 'ORTHO', 6"
    )
    window.run(f"{VIEW}.enabled = True")
    screen = shown(window)
    start = (
        "bpy.ops.occt_preview.compare('INVOKE_DEFAULT', view='VIEWPORT', "
        f"directory='{window.inside}/report')"
    )
    window.run(start)
    window.run("bpy.ops.occt_preview.cancel_job()")
    assert not (window.folder / "report" / "report.json").exists()

    window.run(start)
    window.until_idle()
    report = json.loads((window.folder / "report" / "report.json").read_text())
    assert {material["name"] for material in report["materials"]} == {"Brass", "Paint"}
    assert agree(load_png(window.folder / "report" / "occt.png")[INNER], screen)
    assert agree(shown(window), screen) and window.value("len(bpy.data.scenes)") == 1


def test_audit_fix_and_export_from_the_interface(window):
    window.run(f"""
        brass = bpy.data.materials["Brass"]
        b.feed(b.bsdf(brass), {{"Base Color": b.node(brass.node_tree, "TexMagic")}})
        bpy.context.space_data.show_region_ui = {VIEW}.enabled = True
        bpy.ops.ed.undo_push()
    """)
    window.turn()
    window.run(
        "next(r for r in bpy.context.area.regions if r.type == 'UI').active_panel_category = 'OCCT'"
    )
    window.run("bpy.ops.occt_preview.audit()")
    scene_part = np.s_[:, :650]
    before = shown(window)[scene_part]
    window.run("bpy.ops.occt_preview.fix('INVOKE_DEFAULT', True, size=64)")
    window.turn()
    window.xdotool("key", "Return")
    window.until("'Ball (OCCT)' in bpy.context.scene.objects")
    fixed = shown(window)[scene_part]
    assert (
        agree(fixed, before, 0.7)
        and not agree(fixed, before)
        and window.value("addon('audit.latest').latest().entries") == []
    )

    window.run(f"bpy.ops.occt_preview.export('INVOKE_DEFAULT', directory='{window.inside}/export')")
    window.until_idle()
    assert (window.folder / "export" / "scene.glb").exists() and agree(
        shown(window)[scene_part], fixed
    )

    window.move(*middle(window))
    window.xdotool("key", "ctrl+z")
    assert agree(shown(window)[scene_part], before)


def test_command_line(window):
    window.run(f"""
        b.feed(b.bsdf(bpy.data.materials["Brass"]), {{"Coat Weight": 1}})
        bpy.context.scene.render.resolution_percentage = 20
        bpy.ops.wm.save_as_mainfile(filepath="{window.inside}/cli.blend", copy=True)
    """)

    def run(words):
        arguments = words.replace("OUT", str(window.inside)).split()
        command = window.command(
            "-b", window.inside / "cli.blend", "--command", "occt_preview", *arguments
        )
        done = subprocess.run(command, capture_output=True, text=True, timeout=600)
        assert "Traceback" not in done.stderr
        return done.returncode, done.stdout + done.stderr

    for words, code, text in (
        ("--help", 0, "Exit codes"),
        ("audit OUT/cli.json", 1, "COAT: Material 'Brass'"),
        ("audit --ignore COAT", 0, "Findings: 0"),
        ("render OUT/cli.png --set background=color --set background_color=0,0,1", 0, ""),
        ("render OUT/cli.png --set cubemap=gif", 2, "Cannot set 'cubemap=gif'"),
        ("export OUT/cli.png/folder", 2, "Cannot write into"),
        ("export OUT/cli --include-bake", 0, ""),
        ("compare OUT/cli --max-score 0.01", 1, "Score:"),
        ("polish", 2, "invalid choice"),
    ):
        status, output = run(words)
        assert status == code and text in output, (words, output)
    window.run("bpy.ops.occt_preview.plain_colors()\nscene.frame_end = 1")
    window.run(f"bpy.ops.wm.save_as_mainfile(filepath='{window.inside}/cli.blend', copy=True)")
    animate = "-E", "OCCT_PREVIEW", "-o", window.inside / "frame#", "-a"
    subprocess.run(window.command("-b", window.inside / "cli.blend", *animate), timeout=600)
    assert run("render OUT/still.png")[0] == 0
    assert (load_png(window.folder / "frame1.png") == load_png(window.folder / "still.png")).all()
    assert load_png(window.folder / "cli.png")[0, 0].tolist() == [0, 0, 255]
    assert all(
        (window.folder / name).exists()
        for name in ("cli.json", "cli/brdf_lut.exr", "cli/report.html")
    )
