"""The audit names faces that lie exactly on each other, and no others."""

import bmesh
import bpy
import numpy as np
import pytest
import scenes

from tools import building as b


def named(folder):
    found = (each for each in scenes.findings(folder) if each["code"] == "DOUBLED_FACES")
    return {name for each in found for name in each["objects"]}


def mesh(name, points, faces):
    data = bpy.data.meshes.new(name)
    data.from_pydata(points, [], faces)
    return b.place(data)


@pytest.mark.parametrize("seed", range(4))
def test_one_doubled_face_among_many_is_found(tmp_path, seed):
    random = np.random.default_rng(seed)
    balls = [b.sphere(location=random.uniform(-1, 1, 3).tolist()) for _ in range(4)]
    assert named(tmp_path) == set()
    ball, edited = balls[seed], bmesh.new()
    ball.rotation_euler, ball.scale = random.uniform(0, 3, 3), random.choice([-2, 0.5, 1], 3)
    edited.from_mesh(ball.data)
    bmesh.ops.duplicate(edited, geom=[edited.faces[:][random.integers(len(edited.faces))]])
    edited.to_mesh(ball.data)
    ball.data.update()
    assert named(tmp_path) == {ball.name}


def test_a_copy_that_was_never_moved_names_both(tmp_path):
    for name in ("Head", "Copy"):
        b.primitive("monkey", b.material(name), rotation=(0.3, 0.2, 1)).name = name
    b.primitive("plane", size=9)
    assert named(tmp_path) == {"Head", "Copy"}


@pytest.mark.parametrize("face", [(1, 2, 3, 0), (3, 2, 1, 0)], ids=["other diagonal", "flipped"])
def test_a_sheet_counts_however_it_is_cut_and_turned(tmp_path, face):
    square = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]
    mesh("Front", square, [(0, 1, 2, 3)])
    other = mesh("Back", square, [face])
    assert named(tmp_path) == {"Front", "Back"}
    other.location.z = 0.001
    assert named(tmp_path) == set()


def test_bricks_that_touch_are_no_finding(tmp_path):
    for place in np.ndindex(2, 2, 2):
        b.primitive("cube", size=1, location=place, rotation=(0, 0, 0)).scale.x = (-1) ** sum(place)
    assert named(tmp_path) == set()
