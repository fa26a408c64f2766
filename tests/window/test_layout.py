"""The sidebar, the header and the label, with real clicks on a small screen and at UI scale 2."""

import json
from contextlib import closing

import numpy as np
import pytest
from buttons import SIDEBAR, find, open_sidebar, press
from PIL import Image
from reused_windows import reused_windows
from skimage.measure import label, regionprops
from window_scene import HEADER, VIEW, drag, middle, notes, reset, shown

from tools.pictures import load_png
from tools.window.driver import VERSION

MAIN_HEADER = HEADER.replace("TOOL_HEADER", "HEADER")
_PATTERNED = """
scene.eevee.taa_samples = 1
b.lamp("AREA", (0, -3, 4), 150, use_shadow=False)
ball = bpy.data.materials["Brass"]
b.feed(b.bsdf(ball), {"Base Color": b.node(ball.node_tree, "TexMagic"), "IOR": 1.4})
bpy.ops.ed.undo_push()
"""
_LOSE_AN_IMAGE = "grid.source, grid.filepath = 'FILE', '//gone.png'"


@pytest.fixture(scope="module")
def small_windows():
    with closing(reused_windows((1366, 768))) as source:
        yield source


@pytest.fixture
def window(small_windows, tmp_path):
    window = next(small_windows)
    start = len(window.console())
    reset(window)
    yield window
    Image.fromarray(window.screen().astype("uint8")).save(tmp_path / "screen.png")
    window.run("bpy.context.preferences.view.ui_scale = 1")
    assert "Traceback" not in window.console()[start:]


def confirm(window):
    window.turn()
    window.xdotool("key", "Return")


def accept_the_offered_folder(window, written):
    window.until("len(bpy.context.window_manager.windows) == 2")
    window.settled()
    window.move(683, 384)
    confirm(window)
    window.wait((window.folder / written).exists)
    window.until_idle()


def test_the_walk_from_eevee_to_a_matched_export_needs_no_scrolling(window):
    window.run(_PATTERNED + f"bpy.ops.wm.save_as_mainfile(filepath='{window.inside}/part.blend')")
    open_sidebar(window)
    assert window.value(f"{VIEW}.shown_mode") == "OFF"
    for name in ("toggle", "bake", "audit"):
        press(window, f"occt_preview.{name}(", may_scroll=False)
        window.settled()
    names = window.value(f"[each.name for each in {VIEW}.findings]")
    assert names.index("Index of refraction: Brass") > names.index("Procedural input: Brass")
    find(window, "occt_preview.compare(", may_scroll=False)

    press(window, "occt_preview.fix(", may_scroll=False)
    window.xdotool("key", "Escape")
    assert not window.value("addon('audit.latest').latest().is_stale(bpy.context)")
    window.run("bpy.ops.occt_preview.fix('EXEC_DEFAULT', True, size=64)")
    press(window, "occt_preview.match_eevee(", may_scroll=False)
    window.until_idle()
    assert "area light" not in notes(window)
    match = "bpy.context.scene.occt_preview.eevee_match"
    for worst, words in ((5.1, "adjusted towards EEVEE"), (4.9, "matched to EEVEE")):
        window.run(f"{match}.score_after, {match}.worst_score = 2, {worst}")
        assert words in notes(window)
    find(window, "use_match", may_scroll=False)

    press(window, "occt_preview.export(", may_scroll=False)
    accept_the_offered_folder(window, "part_occt/scene.json")
    lights = json.loads((window.folder / "part_occt" / "scene.json").read_text())["lights"]
    assert sum(each["type"] == "spot" for each in lights) >= 2
    assert window.value("bpy.context.scene.occt_preview.export_directory") == "//part_occt"
    find(window, "wm.path_open")

    window.move(300, 300)
    window.xdotool("key", "ctrl+z")
    assert not window.value("bpy.context.scene.occt_preview.use_match")


def resize_sidebar(window, width):
    left, top, right, _ = window.box(SIDEBAR)
    inset = 8 if VERSION == "4.3" else 0  # its handle is a little inside the region
    drag(window, (left + inset, top + 60), (right - width + inset, top + 60))
    window.settled()
    assert abs(window.value(f"{SIDEBAR}.width") - width) < 12


def count_ellipses(window):
    """Blender marks a text that it has cut off with three small dots in a row."""
    window.move(300, 20)
    specks = regionprops(label(window.settled(window.box(SIDEBAR)).min(axis=2) > 125))
    dots = np.array([each.centroid for each in specks if max(each.image.shape) <= 2]).reshape(-1, 2)
    rows, columns = (dots[:, None] - dots).transpose(2, 0, 1)
    are_beside = (np.abs(rows) <= 1) & (np.abs(columns) <= 5)
    in_a_grip = ((np.abs(rows) <= 4) & (np.abs(columns) <= 8)).sum(axis=1) > 4  # it has two rows
    return int(((are_beside.sum(axis=1) >= 3) & ~in_a_grip).sum())


def test_a_narrow_sidebar_above_a_timeline_cuts_no_word_and_offers_the_export(window):
    window.run("""
        match, scene.occt_preview.use_match = scene.occt_preview.eevee_match, True
        match.format, match.look, match.worst_name = 1, "PBR SCENE FLOAT", "Brass"
        match.score_before, match.score_after, match.worst_score = 19.3, 3.1, 12.5
        stored = match.adjustments.add()
        stored.kind, stored.light, stored.values_json = "LIGHT", bpy.data.lights[0], "{}"
    """)
    open_sidebar(window)
    bottom = window.box("bpy.context.area")[3]
    drag(window, (500, bottom + 1), (500, 560))
    window.settled()
    assert window.box("bpy.context.area")[3] < 570
    usual_width = window.value(f"{SIDEBAR}.width")
    assert count_ellipses(window) == 0
    resize_sidebar(window, 220)
    assert count_ellipses(window) == 0
    press(window, "occt_preview.toggle(", may_scroll=False)
    window.settled()
    assert count_ellipses(window) == 0
    find(window, "occt_preview.export(", may_scroll=False)
    window.xdotool("key", "Next", "Next")
    assert count_ellipses(window) == 0
    resize_sidebar(window, 130)
    assert count_ellipses(window) > 0
    resize_sidebar(window, usual_width)  # Blender keeps it for the next file


def test_the_audits_widest_titles_fit_a_narrow_sidebar(window):
    window.run(f"""
        import blf
        b.lamp("AREA", (0, -3, 4), 150)
        bpy.ops.occt_preview.audit()
        titles = [each.title for each in addon("core.finding_types").FINDING_TYPES.values()]
        {VIEW}.finding_kinds.clear()
        for title in sorted(titles, key=lambda title: blf.dimensions(0, title))[-8:]:
            kind = {VIEW}.finding_kinds.add()
            kind.name, kind.culprits = title, 12
    """)
    open_sidebar(window)
    usual_width = window.value(f"{SIDEBAR}.width")
    resize_sidebar(window, 220)
    find(window, "occt_preview.select_finding(")  # which is below the list
    cut_off = count_ellipses(window)
    resize_sidebar(window, usual_width)
    assert cut_off == 0


@pytest.mark.parametrize(
    "edit, button",
    [
        ("", "use_hdri(filepath="),
        ("b.feed(b.bsdf(paint), {'Base Color': b.node(paint.node_tree, 'TexMagic')})", "fix("),
        ("b.lamp('AREA', (0, -3, 4), 150)", "match_eevee("),
        (f"b.lamp('AREA', (0, -3, 4), 150)\n{_LOSE_AN_IMAGE}", "use_hdri(filepath="),
    ],
    ids=["hdri", "fix", "match", "no match of magenta"],
)
def test_even_light_is_explained_beside_the_button_that_helps(window, edit, button):
    window.run(f"b.world((0.05,) * 3)\nbpy.data.batch_remove(bpy.data.lights)\n{edit}")
    open_sidebar(window)
    press(window, "occt_preview.toggle(", may_scroll=False)
    flat = shown(window)
    assert "light is even" in notes(window)
    place = find(window, f"occt_preview.{button}", may_scroll=False)
    assert place[1] < window.box(SIDEBAR)[1] + 260  # in the first panel
    if not edit:
        window.click(*place)
        assert np.abs(shown(window) - flat).mean() > 10 and "light is even" not in notes(window)
    elif button == "fix(":  # what Fix cannot bake must not bring its button back
        window.run("""
            b.feed(b.bsdf(paint), {"Base Color": b.node(paint.node_tree, "LayerWeight")})
            bpy.ops.occt_preview.fix()
        """)
        shown(window)
        find(window, "courtyard", may_scroll=False)


def test_the_audit_has_one_row_for_each_kind_of_finding(window):
    window.run("""
        for index in range(12):
            glossy = b.material(f"Glossy {index}")
            b.feed(b.bsdf(glossy), {"IOR": 1.6 + index / 10})
            b.sphere(glossy, (index, 3, 0), segments=8)
        for x in (-1, 1):
            b.lamp("AREA", (x, -3, 4), 150)
        bpy.ops.occt_preview.audit()
    """)
    kinds = window.value(f"[(each.name, each.culprits) for each in {VIEW}.finding_kinds]")
    assert sorted(kinds) == [["Area light", 2], ["Index of refraction", 12]]
    window.run(f"{VIEW}.finding_kind = {VIEW}.finding_kinds.find('Index of refraction')")
    open_sidebar(window)
    press(window, "occt_preview.select_finding(")
    assert window.value("bpy.context.object.active_material.name").startswith("Glossy")


def test_fix_says_why_it_can_bake_nothing(window):
    refusals = """
        reader = addon("session.session").session().layer(bpy.context).reader
        survey = addon("fix.survey").Survey(bpy.context, reader)
        result = addon("audit.cures").fix_refusals(survey, reader.findings)
    """
    assert window.run(refusals) == []
    window.run("""
        facing = b.node(paint.node_tree, "LayerWeight")
        b.feed(b.bsdf(paint), {"Base Color": facing, "Roughness": facing})
    """)
    (refusal,) = window.run(refusals)
    assert "Paint" in refusal and "view" in refusal
    closed = window.settled()
    window.run("bpy.ops.occt_preview.fix('INVOKE_DEFAULT')")
    assert (np.abs(window.settled() - closed).max(axis=2) > 10).sum() > 20_000
    window.xdotool("key", "Escape")


def test_the_report_button_sees_eevee_as_the_artist_does_and_tries_the_match(window):
    window.run(_PATTERNED + "scene.view_settings.view_transform = 'AgX'")
    window.run(f"bpy.ops.wm.save_as_mainfile(filepath='{window.inside}/part.blend')")
    open_sidebar(window)
    press(window, "occt_preview.compare(", may_scroll=False)
    accept_the_offered_folder(window, "part_report/report.json")
    report = json.loads((window.folder / "part_report" / "report.json").read_text())
    red, green, _ = load_png(window.folder / "part_report" / "eevee.png").transpose(2, 0, 1)
    assert (green > red + 30).mean() > 0.02  # the cube's texture, and no stand-in for its shader
    assert report["matched_score"] < report["score"]
    assert "VIEW_TRANSFORM" in [each["code"] for each in report["causes"]]
    assert not window.value("scene.occt_preview.eevee_match.format")


def test_a_cancel_ends_fix_and_the_match_and_leaves_the_audit_fresh(window):
    window.run(_PATTERNED + "bpy.ops.occt_preview.audit()")
    for name in ("fix", "match_eevee"):
        window.run(f"bpy.ops.occt_preview.{name}('INVOKE_DEFAULT')")
        if name == "fix":
            confirm(window)
        window.run("bpy.ops.occt_preview.cancel_job()")
        window.until_idle()
        assert not window.value("addon('audit.latest').latest().is_stale(bpy.context)")
    assert not window.value("scene.occt_preview.use_match or 'Ball (OCCT)' in bpy.data.objects")


def test_our_buttons_cost_none_of_blenders_and_stay_put(window):
    places = []
    for _ in ("OBJECT", "EDIT"):
        places.append(find(window, "occt_preview.toggle", HEADER))
        window.move(*middle(window))
        with_ours = window.settled(window.box(MAIN_HEADER))
        draw = "addon('ui.menus').ADDITIONS['VIEW3D_HT_header']"
        window.run(f"bpy.types.VIEW3D_HT_header.remove({draw})\nbpy.context.area.tag_redraw()")
        assert (window.settled(window.box(MAIN_HEADER)) == with_ours).all()
        window.run(f"bpy.types.VIEW3D_HT_header.append({draw})")
        window.xdotool("key", "Tab")
    assert places[0] == places[1]
    closed = window.settled()
    window.click(window.box(HEADER)[2] - 16, places[0][1])
    assert (np.abs(window.settled() - closed).max(axis=2) > 10).sum() > 20_000  # the popover
    window.xdotool("key", "Escape")


@pytest.mark.parametrize("scale", [1, 2])
def test_the_label_wraps_clear_of_toolbar_sidebar_and_shelf(window, scale):
    window.run(f"""
        bpy.context.preferences.view.ui_scale = {scale}
        space.show_region_toolbar = space.show_region_ui = True
        bpy.ops.object.mode_set(mode="SCULPT")
    """)
    window.move(700, 20)
    without = window.settled(window.box())
    window.run(f"{VIEW}.enabled = True")
    is_changed = np.abs(window.settled(window.box()) - without).max(axis=2) > 30
    rows, columns = np.nonzero(is_changed[len(is_changed) // 3 :])
    left, top, *_ = window.box()
    toolbar, shelf = (HEADER.replace("TOOL_HEADER", kind) for kind in ("TOOLS", "ASSET_SHELF"))
    assert len(rows) > 300 and window.box(toolbar)[2] < left + columns.min()
    assert left + columns.max() < window.box(SIDEBAR)[0]
    assert top + len(is_changed) // 3 + rows.max() < window.box(shelf)[1]


def test_at_ui_scale_2_the_buttons_can_be_reached(window):
    window.run("bpy.context.preferences.view.ui_scale = 2")
    window.settled()
    press(window, "occt_preview.toggle", HEADER)
    assert window.value(f"{VIEW}.enabled")
    open_sidebar(window)
    press(window, "occt_preview.bake(")
    press(window, "occt_preview.audit(")
    assert window.value("addon('audit.latest').latest().entries is not None")


def test_the_divider_leaves_clicks_to_the_objects_behind_it(window):
    window.run(f"""
        cube.location, cube.scale, scene.camera.data.shift_x = (0, 0, 0), (0.8,) * 3, 0
        bpy.ops.object.select_all(action="DESELECT")
        scene.eevee.taa_samples, {VIEW}.mode = 1, "WIPE"
    """)
    shown(window)
    window.click(*middle(window))
    assert window.value("cube.select_get()") and window.value(f"{VIEW}.wipe") == 0.5


def test_the_switch_is_down_while_the_engine_shows_occt(window):
    window.run("scene.render.engine, space.shading.type = 'OCCT_PREVIEW', 'RENDERED'")
    shown(window)
    assert window.value(f"{VIEW}.shown_mode") == "OCCT"
    press(window, "occt_preview.leave_engine", HEADER)
    assert window.value("space.shading.type") == "SOLID"


def test_the_closed_panels_and_the_render_properties_draw(window, tmp_path):
    """The fixture fails on any traceback."""
    window.run(f"""
        match, scene.render.engine = scene.occt_preview.eevee_match, "OCCT_PREVIEW"
        match.format, match.look, match.remains = 1, "PBR SCENE FLOAT", "60% on glass"
        scene.occt_preview.use_match = True
        stored = match.adjustments.add()
        stored.kind, stored.light, stored.summary = "LIGHT", bpy.data.lights[0], "shadows"
        stored.values_json = '{{"has_shadow": true}}'
        editor = next(a for a in bpy.context.screen.areas if a.type == "PROPERTIES")
        editor.spaces[0].context = "RENDER"
        scene.eevee.taa_samples, {VIEW}.mode = 1, "WIPE"
    """)
    for name in ("look", "advanced", "comparison", "match"):
        window.move(400, 200)
        closed = window.settled()
        window.run(f"bpy.ops.wm.call_panel(name='OCCT_PREVIEW_PT_{name}')")
        opened = window.settled()
        Image.fromarray(opened.astype("uint8")).save(tmp_path / f"{name}.png")
        assert (np.abs(opened - closed).max(axis=2) > 10).sum() > 10_000
        window.xdotool("key", "Escape")


def test_a_cubemap_through_the_file_browser_gets_a_relative_path(window):
    Image.new("RGB", (48, 32), (40, 90, 200)).save(window.folder / "sky.png")
    window.run(f"""
        bpy.context.preferences.view.filebrowser_display_type = "SCREEN"
        bpy.ops.wm.save_as_mainfile(filepath="{window.inside}/part.blend")
    """)
    open_sidebar(window)
    press(window, "occt_preview.use_hdri")
    browsers = "[a for a in bpy.context.window.screen.areas if a.type == 'FILE_BROWSER']"
    window.until(browsers)
    window.run(f"{browsers}[0].spaces.active.params.filename = 'sky.png'")
    window.move(640, 400)
    window.click(window.size[0] - 70, window.size[1] - 45)
    window.until(f"not {browsers}")
    window.run("bpy.context.preferences.view.filebrowser_display_type = 'WINDOW'")
    assert window.value("bpy.data.images['sky.png'].filepath") == "//sky.png"
    assert window.value("'Cubemap 3 x 2' in bpy.data.node_groups")
