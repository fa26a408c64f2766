"""Whatever changes EEVEE's picture is followed by the preview, or named with a cure that works."""

from collections import Counter

import bpy
import eevee_properties as listed
import pytest
import scenes
from eevee_properties import blenders_names, names
from studio import collect, difference, f12, layer_collection, report

from tools import building as b
from tools.plain_render import use_standard_view

pytestmark = pytest.mark.filterwarnings("ignore:.*use_nodes:DeprecationWarning")
VISIBLE = 0.1  # mean levels over the whole picture


@pytest.fixture
def holders(settings):
    """A ball on a floor, under a spot with shadows and a sun. Gives what holds each struct."""
    world, scene = b.world((0.2, 0.25, 0.3)), bpy.context.scene
    b.camera((0, -6, 2.5), size=(64, 48))
    scene.eevee.taa_samples = scene.eevee.taa_render_samples = 1
    settings.shadows = True
    use_standard_view()
    ball = b.sphere(b.material("Ball", (0.7, 0.2, 0.1), roughness=0.4))
    floor = b.primitive("plane", b.material("Floor", roughness=0.3), size=7, location=(0, 0, -1))
    collect("Floor", floor)
    parts = collect("Parts", ball)
    spot = b.lamp("SPOT", (2, -2, 4), 600, spot_size=0.75, shadow_soft_size=0)
    sun = b.lamp("SUN", (-2, -3, 3), 0.5, use_shadow=False)
    return {
        "light": [spot.data, sun.data],
        "object": [ball, floor, spot],
        "linking": [spot.light_linking],
        "material": [ball.active_material, floor.active_material],
        "world": [world],
        "collection": [parts],
        "layer collection": [layer_collection(parts)],
        "view layer": [bpy.context.view_layer],
        "layer's EEVEE": [bpy.context.view_layer.eevee],
        "EEVEE": [scene.eevee],
        "ray tracing": [scene.eevee.ray_tracing_options],
        "view": [scene.view_settings],
    }


def another_value(holder, name):
    """A value that the property does not have; None if it holds no plain one."""
    prop, now = holder.bl_rna.properties.get(name), getattr(holder, name, None)
    if (
        prop is None
        or holder.is_property_readonly(name)
        or prop.type in ("POINTER", "COLLECTION", "STRING")
    ):
        return None
    if prop.type == "ENUM":
        return next(each for each in prop.enum_items.keys() if each != now)  # noqa: SIM118

    def other(value):
        if prop.type == "BOOLEAN":
            return not value
        step = 1 if prop.type == "INT" else max(abs(value), 0.5) / 2
        return value - step if value - step >= max(prop.hard_min, 0) else value + step

    return [other(each) for each in now] if getattr(prop, "is_array", False) else other(now)


def change(holders, properties):
    """Give each another value. Gives what puts them back."""
    changes = [
        (holder, name, value)
        for struct, name in properties
        for holder in holders[struct]
        if (value := another_value(holder, name)) is not None
    ]
    earlier = [(holder, name, getattr(holder, name)) for holder, name, _ in changes]
    earlier = [(*place, old[:] if hasattr(old, "__len__") else old) for *place, old in earlier]
    for holder, name, value in changes:
        setattr(holder, name, value)
    return lambda: [setattr(*each) for each in earlier]


@pytest.mark.everywhere
def test_every_property_of_this_blender_is_placed_once():
    placed = names(
        *(listed.FOLLOWED, listed.FOR_RENDERS, listed.NAMED, listed.SWITCHES, listed.ALIASES),
        *(listed.MEASURED, listed.SET_ASIDE, listed.NO_EFFECT, *listed.THROUGH.values()),
    )
    assert [each for each, count in Counter(placed).items() if count > 1] == []
    assert blenders_names() - set(placed) == set(), "place these in eevee_properties.py"


@pytest.mark.everywhere
@pytest.mark.accuracy
def test_what_is_said_to_do_nothing_changes_no_pixel(holders, tmp_path):
    plain = f12(tmp_path)

    def culprits(properties):
        put_back = change(holders, properties)
        has_changed = abs(f12(tmp_path) - plain).max() > 1
        put_back()
        if not has_changed or len(properties) == 1:
            return properties if has_changed else []
        half = len(properties) // 2
        return culprits(properties[:half]) + culprits(properties[half:]) or properties

    found = culprits(names(listed.NO_EFFECT, *listed.THROUGH.values()))
    assert not found, str(found)


@pytest.mark.everywhere
@pytest.mark.on_opengl
@pytest.mark.accuracy
def test_the_audit_names_a_setting_exactly_where_this_eevee_obeys_it(holders, tmp_path):
    """The cure of each is to put it back, after which the finding is gone."""
    eevee, clean, wrong, plain = bpy.context.scene.eevee, scenes.codes(tmp_path), [], {}
    for eevee.use_shadows in (False, True):
        plain[eevee.use_shadows] = f12(tmp_path)
    for struct, name in (each for each in names(listed.NAMED) if each in blenders_names()):
        # Without a GPU, shadows are most of a render's time.
        eevee.use_shadows = name in ("visible_shadow", "blocker_collection")
        code, value = listed.NAMED[struct][name]
        holder = holders[struct][-1 if name in ("visible_diffuse", "visible_glossy") else 0]
        before = getattr(holder, name)
        setattr(holder, name, value() if callable(value) else value)
        is_obeyed = difference(f12(tmp_path), plain[eevee.use_shadows]) > VISIBLE
        if scenes.codes(tmp_path) - clean != ({code} if is_obeyed else set()):
            wrong.append((name, is_obeyed))
        setattr(holder, name, before)
    assert not wrong, str(wrong)
    assert scenes.codes(tmp_path) == clean == set()
    for _, name in (each for each in names(listed.SWITCHES) if each in blenders_names()):
        setattr(holders["view"][0], name, True)
        assert scenes.codes(tmp_path) == {"VIEW_SETTINGS"}
        bpy.ops.occt_preview.plain_colors()
        assert scenes.codes(tmp_path) == set()


@pytest.mark.accuracy
def test_the_reports_eevee_obeys_all_that_it_measures(holders, tmp_path):
    plain = f12(tmp_path)
    fixed = {("EEVEE", "taa_samples"), ("EEVEE", "taa_render_samples"), ("EEVEE", "use_shadows")}
    fixed |= {("view layer", "samples"), ("world", "probe_resolution"), ("view", "view_transform")}
    change(holders, [each for each in names(listed.MEASURED) if each not in fixed])
    expected = f12(tmp_path)
    assert difference(report(tmp_path)[1], expected) < 0.3 < difference(plain, expected)
