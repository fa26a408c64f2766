"""Cutting, charts and packing, on seeded random input and against brute force."""

import bpy
import numpy as np
import pytest
import scenes
from scipy.sparse import coo_matrix, csgraph
from scipy.spatial import cKDTree

from tools import building as b
from tools.wheel import addon

SEEDS = pytest.mark.parametrize("seed", range(5))


def area(part):
    first, second, third = part.positions[part.triangles.T].astype(float)
    return np.linalg.norm(np.cross(second - first, third - first), axis=1).sum() / 2


@SEEDS
def test_cuts_keep_the_surface_and_leave_no_crack(seed):
    rng, cutting = np.random.default_rng(seed), addon("match.paint.cutting")
    b.primitive("ico_sphere", None, bool(seed % 2))  # a flat one shares no vertices
    cut = whole = scenes.current_layer().reader.scene.layout.shapes[0].parts[0][0]
    for plane in (*rng.normal(size=(3, 4)) * (1, 1, 1, 0.3), np.array([0, 0, 1, 0])):
        cut = cutting.cut_along(cut, plane, 1)
        heights = (cut.positions @ plane[:3] + plane[3])[cut.triangles]
        assert not ((heights.min(axis=1) < -1e-5) & (heights.max(axis=1) > 1e-5)).any()
    assert area(cut) == pytest.approx(area(whole), 1e-5)
    keys, _ = addon("core.indexing").segment_keys(cut.positions[cut.boundary] + np.float32(0))
    assert (np.unique(keys, return_counts=True)[1] == 2).all()
    half = cutting.trimmed(whole, np.array([(-2, -2, 0), (2, 2, 2)]), 1)
    assert area(half) == pytest.approx(area(whole) / 2, 1e-4)


@SEEDS
def test_connected_groups_are_scipys(seed):
    triangles = np.random.default_rng(seed).integers(900, size=(100 + 80 * seed, 3), dtype=np.int32)
    links = np.ones(2 * len(triangles)), (triangles[:, 0].repeat(2), triangles[:, 1:].ravel())
    theirs = csgraph.connected_components(coo_matrix(links, (900, 900)), directed=False)[1]
    theirs, ours = theirs[triangles[:, 0]], addon("match.paint.charts").connected_groups(triangles)
    assert ((ours == ours[:, None]) == (theirs == theirs[:, None])).all()


@SEEDS
def test_packed_rectangles_lie_apart_and_inside(seed):
    rng = np.random.default_rng(seed)
    sides = np.sort(np.exp(rng.normal(1.6, 0.7, (20 * 3**seed, 2))).astype(int) + 1)[:, ::-1]
    size = int(max((sides.prod(axis=1).sum() / 2 / 0.7) ** 0.5, sides.max()))
    places = addon("match.paint.packing").pack_rectangles(sides, size, 2)
    used = np.zeros((2, size, size), int)
    for (atlas, x, y), (width, height) in zip(places, sides, strict=True):
        used[atlas, y : y + height, x : x + width] += 1
    assert used.max() == 1 and used.sum() == sides.prod(axis=1).sum()


def spring():
    """Its upper side is one connected surface that lies over itself five times."""
    wire = b.primitive("circle", None, radius=0.08, vertices=8, rotation=(np.pi / 2, 0, 0))
    for vertex in wire.data.vertices:
        vertex.co.x += 1
    screw = wire.modifiers.new("Screw", "SCREW")
    screw.axis, screw.screw_offset, screw.iterations, screw.steps = "Y", 0.4, 5, 32


@pytest.mark.parametrize(
    "build", [spring, lambda: b.primitive("monkey"), lambda: b.primitive("torus")]
)
def test_no_two_places_share_a_texel(build):
    build()
    b.camera((0, -8, 2))
    job, size = scenes.render_job(), 256
    pieces = addon("match.paint.pieces").Pieces.of(job.scene)
    box = job.scene.box()
    stage = addon("match.paint.staging").Stage(np.zeros(1, bool), box, box, box)
    canvases = addon("match.paint.canvas")
    canvas = canvases.make_canvas(pieces, np.arange(1), stage, {})
    wanted = canvases.wanted_detail(canvas, pieces, stage, job.camera, size)
    samples = addon("match.paint.samples").scatter_samples(canvas, pieces, wanted)
    votes = np.ones(len(samples.piece))
    layout = addon("match.paint.atlas_layout").lay_out(canvas, wanted, samples, votes, size)
    triangle = samples.triangle
    weights = np.random.default_rng(0).dirichlet(np.ones(3), len(triangle))
    uvs = np.einsum("nc,ncj->nj", weights, layout.places[layout.charts.triangles[triangle], :2])
    assert uvs.min() > 0 and uvs.max() < 1
    texels = np.column_stack([uvs * size, 10 * layout.atlas_of_triangle[triangle]])
    first, second = cKDTree(texels).query_pairs(0.5, output_type="ndarray").T
    points, detail = canvas.points(triangle, weights), layout.detail[layout.charts.of_triangle]
    apart = np.linalg.norm(points[first] - points[second], axis=1) * detail[triangle[first]]
    assert len(apart) > 1000 and (apart > 4).mean() < 0.002


def test_too_many_instances_are_refused_before_any_work(monkeypatch):
    monkeypatch.setattr(addon("match.paint.pieces"), "MOST_PIECES", 100)
    monkeypatch.setattr(addon("match.paint.paint"), "copy_scene", None)
    b.scatter_modifier(b.place(bpy.data.meshes.new("Field")), b.primitive("cube"), 200, 5)
    with pytest.raises(RuntimeError, match=r"201 parts .* takes 100.* 'Field'"):
        bpy.ops.occt_preview.match_eevee(method="PAINT")
