"""The edits whose cost an artist feels. The view is turned away, so that nothing is rasterised."""

import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import bpy
import numpy as np

from .. import building as b
from .timing import ROUNDS

Edit = Callable[[int], object]  # gets the number of the round


class Case(NamedTuple):
    edits: dict[str, Edit]
    yardstick: str = ""  # what they are measured against, besides Blender's own update
    # Gets the number of the round, prepares it, and gives the work to time.
    yardstick_work: Callable[[int], Callable[[], object]] | None = None
    pause: float = 0  # seconds before each edit, which are not timed


# Measures the seconds that some work takes.
Stopwatch = Callable[[Callable[[], object]], float]


def processor_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _nudge(target: Any, _: int) -> None:
    target.data.vertices[0].co.x += 0.01
    target.data.update()


def _next_frame(_: int) -> None:
    bpy.context.scene.frame_set(bpy.context.scene.frame_current + 1)


def _part_maker() -> Callable[[], Any]:
    source = b.sphere(segments=14)
    mesh, surfaces, made = source.data, [b.material() for _ in range(20)], [source]

    def add() -> Any:
        index = len(made)
        made.append(b.place(mesh.copy(), (index % 70, 0, index // 70), name=f"Part {index}"))
        made[-1].data.materials.append(surfaces[index % 20])
        return made[-1]

    return add


def _parts(count: int) -> Case:
    add = _part_maker()
    chosen = [add() for _ in range(count)][7]

    def after_a_nudge(step: int) -> Callable[[], object]:
        _nudge(chosen, step)
        return bpy.context.view_layer.update

    def move(step: int) -> None:
        chosen.location.y = step

    def roughen(step: int) -> None:
        b.feed(b.bsdf(chosen.active_material), {"Roughness": 0.1 + step / 20})

    edits: dict[str, Edit] = {
        "Move one": move,
        "Edit a material": roughen,
        "Move a vertex": partial(_nudge, chosen),
        "Hide or show one": lambda _: chosen.hide_set(not chosen.hide_get()),
        "Add one": lambda _: add(),
    }
    return Case(edits, "Blender's update after a vertex moves", after_a_nudge)


def _undo() -> Case:
    add = _part_maker()
    for _ in range(5000):
        add()
    # Three steps, since an undo into the first makes Blender evaluate all that was built before it.
    for step in range(3):
        bpy.data.objects["Part 7"].location.y = step
        bpy.context.view_layer.update()
        bpy.ops.ed.undo_push()
    history: Any = bpy.ops.ed
    return Case({"Undo or redo": lambda step: history.redo() if step % 2 else history.undo()})


def _dense_grid(is_textured: bool) -> Case:
    surface = b.material()
    if is_textured:
        image = b.node(surface.node_tree, "TexImage", image=b.image("Map", np.ones((8, 8, 3))))
        b.feed(b.bsdf(surface), {"Base Color": image})
    grid = b.primitive("grid", surface, smooth=True, x_subdivisions=708, y_subdivisions=708)
    twist, values = grid.modifiers.new("Twist", "SIMPLE_DEFORM"), np.empty(3 * 709**2, "f")

    def deform(_: int) -> None:
        twist.angle += 0.02

    def reading(step: int) -> Callable[[], object]:
        deform(step)
        mesh = grid.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
        arrays = mesh.attributes["position"].data, mesh.vertex_normals
        return lambda: [each.foreach_get("vector", values) for each in arrays]

    return Case({"Deform it": deform}, "Reading positions and normals", reading)


def _instances() -> Case:
    source, cube = (b.primitive("cube", b.material(), size=0.04) for _ in range(2))
    host = b.place(bpy.data.meshes.new("Field"))
    b.scatter_modifier(host, source, 100_000, 2.5)

    def bare_pass(_: int) -> Callable[[], object]:
        instances = bpy.context.evaluated_depsgraph_get().object_instances
        return lambda: [each.matrix_world.copy() for each in instances]

    def move(step: int) -> None:
        host.location.x = step

    edits: dict[str, Edit] = {
        "Edit a cube beside them": partial(_nudge, cube),
        "Move their host": move,
    }
    return Case(edits, "One bare pass over the instances", bare_pass)


def _character() -> Case:
    body = b.primitive("monkey", b.material(), smooth=True)
    rig = bpy.context.view_layer.objects.active = b.place(bpy.data.armatures.new("Rig"))
    bpy.ops.object.mode_set(mode="EDIT")
    rig.data.edit_bones.new("Head").tail = (0, 0, 1)
    bpy.ops.object.mode_set(mode="OBJECT")
    upper = [vertex.index for vertex in body.data.vertices if vertex.co.z > 0]
    body.vertex_groups.new(name="Head").add(upper, 1, "REPLACE")
    body.modifiers.new("Rig", "ARMATURE").object = rig
    body.modifiers.new("Smooth", "SUBSURF").levels = 3
    for frame in (1, 100):
        rig.pose.bones[0].location.x = frame / 500
        rig.pose.bones[0].keyframe_insert("location", frame=frame)
    return Case({"Play a frame": _next_frame})


def _moving_parts() -> Case:
    add = _part_maker()
    for part in (add() for _ in range(1000)):
        for frame in (1, 100):
            part.location.y = frame / 10
            part.keyframe_insert("location", frame=frame)
    return Case({"Play a frame": _next_frame})


def _edit_mode() -> Case:
    grid = b.primitive("grid", b.material(), smooth=True, x_subdivisions=224, y_subdivisions=224)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="DESELECT")
    bpy.ops.mesh.select_random(ratio=0.001)
    values = np.empty(3 * 225**2, "f")

    def drag(_: int) -> None:
        bpy.ops.transform.translate(value=(0, 0, 1e-4))

    def reading(step: int) -> Callable[[], object]:
        drag(step)
        evaluated = grid.evaluated_get(bpy.context.evaluated_depsgraph_get())

        def read() -> None:
            mesh = evaluated.to_mesh()
            for each in (mesh.attributes["position"].data, mesh.vertex_normals):
                each.foreach_get("vector", values)
            evaluated.to_mesh_clear()

        return read

    yardstick = "Getting the evaluated mesh, with positions and normals"
    return Case({"Drag in Edit Mode": drag}, yardstick, reading)


def _painting() -> Case:
    pixels, surface = np.ones((4096, 4096, 4), np.float32), b.material()
    image = b.image("Canvas", pixels)
    b.feed(b.bsdf(surface), {"Base Color": b.node(surface.node_tree, "TexImage", image=image)})
    b.primitive("cube", surface)

    def stroke(step: int) -> None:
        pixels[100 * step : 100 * step + 20, :, :3] = time.time() % 1
        image.pixels.foreach_set(pixels.reshape(-1))
        image.update_tag()

    def reading(_: int) -> Callable[[], object]:
        return lambda: image.pixels.foreach_get(pixels.reshape(-1))

    # A viewport rests after reading a large image, and would skip a stroke that came sooner.
    return Case({"A stroke, set by script": stroke}, "Reading its pixels once", reading, pause=4)


CASES: dict[str, Callable[[], Case]] = {
    "500 parts": partial(_parts, 500),
    "5,000 parts": partial(_parts, 5000),
    "1 million triangles": partial(_dense_grid, False),
    "1 million textured triangles": partial(_dense_grid, True),
    "100,000 instances": _instances,
    "A skinned character of 63,000 triangles": _character,
    "1,000 moving parts": _moving_parts,
    "100,000 triangles": _edit_mode,
    "5,000 parts with a history": _undo,
    "A 4K texture": _painting,
}


def build(name: str) -> Case:
    b.world()
    b.camera((0, -500, 0), at=(0, -600, 0), size=(16, 16))
    return CASES[name]()


@contextmanager
def _timing_handlers(timed: Stopwatch) -> Iterator[list[float]]:
    """Gives a list that gets the time of each call to our handlers, which Blender makes."""
    times: list[float] = []

    def timing(handler: Callable[..., object]) -> Callable[..., object]:
        return lambda scene, depsgraph: times.append(timed(partial(handler, scene, depsgraph)))

    events = "depsgraph_update_post", "frame_change_post"
    lists: list[list[Callable[..., object]]] = [getattr(bpy.app.handlers, name) for name in events]
    originals = [list(handlers) for handlers in lists]
    for handlers in lists:
        handlers[:] = [timing(h) if "occt_preview" in h.__module__ else h for h in handlers]
    yield times
    for handlers, original in zip(lists, originals, strict=True):
        handlers[:] = original


def time_case(
    case: Case, draw: Callable[[], object], timed: Stopwatch = processor_seconds
) -> dict[str, dict[str, float]]:
    """For each edit, the median times of Blender's work, of ours, and of the yardstick.

    Ours is `draw` and our handlers. They take turns round by round, since a shared machine
    changes speed from second to second.
    """
    figures = {}
    for title, edit in case.edits.items():
        rounds = []
        for step in range(ROUNDS + 1):
            yardstick = timed(case.yardstick_work(step)) if case.yardstick_work else 0
            draw()
            time.sleep(case.pause)
            with _timing_handlers(timed) as in_handlers:
                whole = timed(partial(edit, step)) + timed(bpy.context.view_layer.update)
            rounds.append((whole - sum(in_handlers), timed(draw) + sum(in_handlers), yardstick))
        medians = (statistics.median(times) for times in zip(*rounds[1:], strict=True))
        figures[title] = dict(zip(("blender", "draw", "yardstick"), medians, strict=True))
    return figures
