"""Paint's files and fingerprints, on seeded random input."""

import io
from dataclasses import replace

import numpy as np
import pytest
from bare.core.description import Part
from bare.core.fingerprints import fingerprint, has_fingerprint
from bare.core.png_files import decode_png, encode_png
from PIL import Image

SEEDS = pytest.mark.parametrize("seed", range(6))


@SEEDS
def test_another_reader_agrees_on_a_png(seed):
    rng = np.random.default_rng(seed)
    pixels = rng.integers(256, size=(*rng.integers(1, 40, 2), (1, 3, 4)[seed % 3]), dtype=np.uint8)
    file = encode_png(pixels)
    assert (np.atleast_3d(Image.open(io.BytesIO(file)))[::-1] == pixels).all()
    assert (decode_png(file) == pixels).all()


@SEEDS
def test_a_fingerprint_forgives_rounding_and_sharing_but_no_edit(seed):
    rng = np.random.default_rng(seed)
    count, size = (4, 64, 9000)[seed % 3], 10.0 ** rng.integers(-3, 4)
    positions, normals = rng.uniform(-1, 1, (2, count, 3)).astype(np.float32)
    triangles = np.column_stack([rng.permutation(count) for _ in range(3)])
    part = Part(positions * size, normals, rng.random((count, 2), np.float32), triangles)
    stored = fingerprint(part)
    rounded = part.positions * (1 + rng.uniform(-3e-7, 3e-7, (count, 3)))
    assert has_fingerprint(replace(part, positions=rounded), stored)
    loose = (values[triangles.ravel()] for values in (part.positions, normals, part.uvs))
    assert has_fingerprint(Part(*loose, np.arange(3 * count).reshape(-1, 3)), stored)
    for name, step in (("positions", size / 1000), ("normals", 0.5), ("uvs", 0.01)):
        values = getattr(part, name).copy()
        values[rng.integers(count), 0] += step
        assert not has_fingerprint(replace(part, **{name: values}), stored), name
    middle = part.positions.mean(axis=0)
    grown = (part.positions - middle) * 1.01 + middle
    assert not has_fingerprint(replace(part, positions=grown), stored)
