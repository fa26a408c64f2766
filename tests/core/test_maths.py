"""Seeded properties of the numpy core."""

import numpy as np
import pytest
from bare.core import (
    batching,
    bounds,
    color,
    cubemap,
    description,
    difference,
    indexing,
    matrices,
    model,
    padding,
    panorama,
    sampling,
)
from skimage import color as skimage_color


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


@pytest.mark.parametrize("power", [1, 4, 10])
def test_hammersley_has_one_point_in_every_elementary_cell(power):
    p, q = sampling.hammersley(2**power)
    for split in range(power + 1):
        cells = set(
            zip((p * 2**split).astype(int), (q * 2 ** (power - split)).astype(int), strict=True)
        )
        assert len(cells) == 2**power


def test_ggx_samples_follow_the_distribution(rng):
    alpha, limit = rng.uniform(0.1, 1), rng.uniform(0.2, 1.3)
    half = sampling.ggx_half_vectors(*sampling.hammersley(4096), alpha)
    theta = np.linspace(0, limit, 100_000)
    density = (
        2
        * alpha**2
        * np.cos(theta)
        * np.sin(theta)
        / (np.cos(theta) ** 2 * (alpha**2 - 1) + 1) ** 2
    )
    assert np.allclose(np.linalg.norm(half, axis=1), 1)
    assert (half[:, 2] > np.cos(limit)).mean() == pytest.approx(density.mean() * limit, abs=1e-3)


def test_sample_counts_are_those_of_occt():
    recipe = model.BakeParameters(9, 6, 1024, 256, 0.99, False)
    assert [sampling.specular_sample_count(level / 5, recipe) for level in range(1, 6)] == [
        61,
        164,
        211,
        230,
        239,
    ]
    assert sampling.specular_sample_count(1, recipe.for_model(model.DOCUMENTED)) == 256


def test_cubemap_layouts_round_trip(rng):
    size = 2 ** int(rng.integers(1, 6))
    cube = rng.random((6, size, size, 4), np.float32)
    assert (cubemap.nearest_texels(cube, cubemap.texel_directions(size)[0]) == cube).all()
    assert (cubemap.unpack_faces(cubemap.pack_faces(cube)) == cube).all()
    mips = cubemap.mip_chain(cube)
    atlas = cubemap.cube_atlas(mips)
    for level, mip in enumerate(mips):
        assert (cubemap.atlas_level(atlas, size, level) == mip).all()
        assert mip.mean() == pytest.approx(cube.mean(), abs=1e-5)


def test_ciede2000_agrees_with_scikit_image(rng):
    first = rng.integers(0, 256, (100, 100, 3), np.uint8)
    second = np.vstack(
        [first[50:], (first[50:] + rng.integers(-9, 9, (50, 100, 3))).clip(0, 255)]
    ).astype(np.uint8)
    labs = [skimage_color.rgb2lab(levels) for levels in (first, second)]
    assert np.abs(color.to_lab(first) - labs[0]).max() < 0.01
    assert np.abs(color.ciede2000(*labs) - skimage_color.deltaE_ciede2000(*labs)).max() < 1e-6
    assert (difference.perceived_difference(first, first) == 0).all()


def test_srgb_levels_round_trip():
    levels = np.arange(256, dtype=np.uint8)
    assert (color.to_srgb8(color.from_srgb8(levels)) == levels).all()
    assert color.to_srgb8(np.array([-1, 0.5, 7])).tolist() == [0, 188, 255]


def test_reduction_keeps_the_mean(rng):
    factor = int(rng.integers(2, 5))
    pixels = rng.random((6 * factor, 40 * factor + 1, 4), np.float32)
    assert panorama.box_reduce(pixels, factor).mean() == pytest.approx(pixels.mean(), abs=2e-3)


def test_shared_corners_keep_vertex_and_values(rng):
    vertices, values = rng.integers(0, 30, 900), rng.integers(0, 3, (900, 2))
    shared = indexing.share_corners(vertices, values)
    assert (vertices[shared] == vertices).all() and (values[shared] == values).all()
    assert len(set(shared)) < 450


def test_spatial_order_keeps_every_triangle_and_the_order_of_twins(rng):
    positions = (rng.normal(size=(300, 3)) * rng.choice([0, 1e-20, 1, 1e20], 3)).astype("f4")
    fronts = rng.permutation(300).reshape(-1, 3)
    part = description.Part(positions, positions, None, np.vstack([fronts, fronts[:, ::-1]]))
    ordered = indexing.in_spatial_order(part).tolist()
    assert sorted(ordered) == sorted(part.triangles.tolist())
    assert all(ordered.index(front) < ordered.index(front[::-1]) for front in fronts.tolist())


def test_each_segment_is_left_once(rng):
    ends = rng.integers(0, 3, (2000, 2, 4)).astype("f4") + np.float32(0.1)
    left = [frozenset(map(tuple, pair)) for pair in indexing.distinct_segments(ends).tolist()]
    assert set(left) == {frozenset(map(tuple, pair)) for pair in ends.tolist()}
    assert len(left) == len(set(left))


def test_boxes_are_tight_and_culling_is_safe(rng):
    boxes, matrices = np.sort(rng.normal(size=(200, 2, 3)), axis=1), rng.normal(size=(200, 4, 4))
    corners = np.stack([boxes[:, pick, [0, 1, 2]] for pick in np.ndindex(2, 2, 2)], axis=1)
    moved = corners @ matrices[:, :3, :3].swapaxes(1, 2) + 4 * matrices[:, None, :3, 3]
    matrices[:, :3, 3] *= 4
    placed = bounds.transform_boxes(boxes, matrices)
    assert np.allclose(placed, np.stack([moved.min(axis=1), moved.max(axis=1)], axis=1))
    assert np.allclose(bounds.determinants(matrices), np.linalg.det(matrices[:, :3, :3]))
    overlaps_cube = ((placed[:, 0] <= 1) & (placed[:, 1] >= -1)).all(axis=1)
    assert (bounds.in_frustum(placed, np.eye(4)) == overlaps_cube).all()


def test_inverse(rng):
    matrix = rng.normal(size=(4, 4))
    assert matrices.inverse(matrix) @ matrix == pytest.approx(np.eye(4), abs=1e-9)
    with pytest.raises(np.linalg.LinAlgError):
        matrices.inverse(np.diag([1.0, 0, 1, 1]))


def test_a_patched_plan_draws_each_part_once_blends_in_order_and_equals_a_new_one(rng):
    def part():
        positions = np.zeros((rng.choice([3, 2000, 5000, 20_000]), 3))
        return description.Part(positions, positions, None, np.zeros((1, 3), int))

    keys = [description.MaterialKey(uid) for uid in range(4)]
    materials = {
        key: description.OcctMaterial(alpha_mode="BLEND" if key.uid < 2 else "OPAQUE")
        for key in keys
    }
    shapes = [
        description.Shape(tuple((part(), keys[rng.integers(4)]) for _ in range(2)))
        for _ in range(60)
    ]
    labels = iter(range(10**6))

    def placement(owner):
        """Each row is told by the number that its matrix is filled with."""
        rows = rng.choice([1, 1, 1, 3, 20])
        used, shape_of_row = np.unique(rng.geometric(0.08, rows) % 60, return_inverse=True)
        numbered = np.array([np.full((4, 4), next(labels)) for _ in range(rows)])
        own = tuple(shapes[number] for number in used)
        return description.Placement(owner, own, shape_of_row, numbered, rng.random(rows) < 0.2)

    def listed(plan):
        return [
            (matrix[0, 0], each.part, draw.material, draw.is_mirrored)
            for draw in plan.draws
            for each in draw.copies
            for matrix in placements[each.owner].matrices[each.rows]
        ]

    hidden, placements, order = frozenset({3, 4}), {}, {}
    patched = batching.DrawPlan(hidden)
    for step in range(80):
        placements = placements | {int(o): placement(int(o)) for o in rng.integers(0, 40, 2)}
        placements.pop(int(rng.integers(0, 80)), None)
        for owner in placements.keys() & set(rng.integers(0, 40, 6).tolist()):
            rows = [np.full((4, 4), next(labels)) for _ in placements[owner].matrices]
            placements[owner] = placements[owner].moved(np.array(rows))
        if step % 20 == 0:
            order = {int(owner): place for place, owner in enumerate(rng.permutation(40))}
        scene, fresh = (
            description.OcctScene(placements, order, materials, ()),
            batching.DrawPlan(hidden),
        )
        patched.update(scene)
        fresh.update(scene)
        planned = listed(patched)
        expected = [
            (matrix[0, 0], *entry, is_mirrored)
            for each in (placements[o] for o in order if o in placements and o not in hidden)
            for matrix, number, is_mirrored in zip(
                each.matrices, each.shape_of_row, each.is_mirrored, strict=True
            )
            for entry in each.shapes[number].parts
        ]
        blended = [entry for entry in expected if entry[2] in keys[:2]]
        assert len(planned) == len(expected) and set(planned) == set(expected)
        assert planned[len(planned) - len(blended) :] == blended and planned == listed(fresh)


def test_gaps_take_the_colour_nearby_and_covered_texels_keep_theirs():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        shape = rng.integers(3, 40, 2)
        colors = rng.uniform(0.4, 0.6, (*shape, 3))
        coverage = rng.uniform(0.1, 1, (*shape, 1)) * (rng.random((*shape, 1)) < 0.1)
        coverage[1, 1] = 0.5
        filled = padding.fill_gaps(np.dstack([colors * coverage, coverage]))[..., :3]
        assert np.allclose(filled * coverage, colors * coverage)
        assert filled.min() >= 0.4 and filled.max() <= 0.6
