"""Cubemaps as (6, size, size, channels) arrays in OpenGL's face order, top row first.

Blender's `gpu` module offers neither cube textures nor mip uploads, so on the GPU a cubemap is
an atlas: each level a 3 x 2 block of faces, each face with a border of one texel.
"""

import numpy as np

# Per face, the world directions of s, t and the normal. Cube space is world (y, z, x).
FACE_AXES = np.array(
    [
        [(-1, 0, 0), (0, 0, -1), (0, 1, 0)],
        [(1, 0, 0), (0, 0, -1), (0, -1, 0)],
        [(0, 1, 0), (1, 0, 0), (0, 0, 1)],
        [(0, 1, 0), (-1, 0, 0), (0, 0, -1)],
        [(0, 1, 0), (0, 0, -1), (1, 0, 0)],
        [(0, -1, 0), (0, 0, -1), (-1, 0, 0)],
    ],
    np.float64,
)


def _face_points(columns: np.ndarray, rows: np.ndarray, size: int) -> np.ndarray:
    s, t = (2 * (index + 0.5) / size - 1 for index in (columns, rows))
    return np.einsum("...a,fab->f...b", np.stack([s, t, np.ones_like(s)], axis=-1), FACE_AXES)


def texel_directions(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The unit direction of each texel, and its share of the sphere."""
    columns, rows = np.meshgrid(np.arange(size), np.arange(size))
    points = _face_points(columns, rows, size)
    lengths = np.linalg.norm(points, axis=-1)
    return points / lengths[..., None], lengths**-3 / (lengths**-3).sum()


def _locate(directions: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The face, and the place on it in texels."""
    face = np.argmax(directions @ FACE_AXES[:, 2].T, axis=-1)
    local = np.einsum("...ab,...b->...a", FACE_AXES[face], directions)
    return face, (local[..., :2] / local[..., 2:] + 1) / 2 * size


def nearest_texels(cube: np.ndarray, directions: np.ndarray) -> np.ndarray:
    face, place = _locate(directions, cube.shape[1])
    texel = place.clip(0, cube.shape[1] - 1).astype(int)
    return cube[face, texel[..., 1], texel[..., 0]]


def bilinear_texels(cube: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Look directions up bilinearly. Each face ends at its own edge, as in OCCT."""
    face, place = _locate(directions, cube.shape[1])
    low, total = np.floor(place - 0.5), np.zeros((*face.shape, cube.shape[-1]))
    for corner in np.ndindex(2, 2):
        weight = (1 - np.abs(place - 0.5 - low - corner)).prod(axis=-1, keepdims=True)
        texel = (low + corner).clip(0, cube.shape[1] - 1).astype(int)
        total += weight * cube[face, texel[..., 1], texel[..., 0]]
    return total


def mip_chain(cube: np.ndarray) -> list[np.ndarray]:
    levels = [cube]
    while levels[-1].shape[1] > 1:
        rows = levels[-1][:, ::2] + levels[-1][:, 1::2]
        levels.append((rows[:, :, ::2] + rows[:, :, 1::2]) / 4)
    return levels


def pack_faces(cube: np.ndarray) -> np.ndarray:
    """One image of 3 x 2 faces, the layout that OCCT loads."""
    size = cube.shape[1]
    return cube.reshape(2, 3, size, size, -1).swapaxes(1, 2).reshape(2 * size, 3 * size, -1)


def unpack_faces(image: np.ndarray, columns: int = 3) -> np.ndarray:
    size = image.shape[1] // columns
    return (
        image.reshape(6 // columns, size, columns, size, -1)
        .swapaxes(1, 2)
        .reshape(6, size, size, -1)
    )


def packed_columns(width: int, height: int) -> int:
    """How many faces lie across an image of this size; 0 if OCCT takes it for no cubemap.

    OCCT: Graphic3d_CubeMapPacked::checkImage.
    """
    return next((n for n in (1, 2, 3, 6) if width * 6 == height * n * n and width % n == 0), 0)


def seam_step(cube: np.ndarray) -> tuple[float, float]:
    """The mean change of color across the cube's edges, and that between texels beside them."""
    size = cube.shape[1]
    rows, columns = np.nonzero(np.pad(np.zeros((size, size), bool), 1, constant_values=True))
    beyond = nearest_texels(cube, _face_points(columns - 1, rows - 1, size))
    edge, inner = (
        cube[
            :, (rows - 1).clip(depth, size - 1 - depth), (columns - 1).clip(depth, size - 1 - depth)
        ]
        for depth in (0, min(1, (size - 1) // 2))
    )
    return float(np.abs(beyond - edge).mean()), float(np.abs(inner - edge).mean())


def face_origin(size: int, level: int, face: int) -> tuple[int, int]:
    """Where the face's border starts in the atlas. Twin of `cube_face_origin` in cubemap.glsl."""
    cell = (size >> level) + 2
    x, y = face % 3 * cell, face // 3 * cell
    if level == 0:
        return x, y
    return x + 3 * (size - (size >> (level - 1))) + 6 * (level - 1), y + 2 * (size + 2)


def atlas_size(size: int) -> tuple[int, int]:
    return 3 * size + 6 * size.bit_length(), 3 * size + 8


def cube_atlas(levels: list[np.ndarray]) -> np.ndarray:
    """Lay the levels out. Borders hold the neighbouring faces, so that lookups have no seams."""
    size = levels[0].shape[1]
    atlas = np.zeros((*atlas_size(size)[::-1], 4), np.float32)
    for level, cube in enumerate(levels):
        side = cube.shape[1]
        rows, columns = np.nonzero(np.pad(np.zeros((side, side), bool), 1, constant_values=True))
        borders = nearest_texels(cube, _face_points(columns - 1, rows - 1, side))
        for face in range(6):
            x, y = face_origin(size, level, face)
            atlas[y + 1 : y + 1 + side, x + 1 : x + 1 + side] = cube[face]
            atlas[y + rows, x + columns] = borders[face]
    return atlas


def atlas_level(atlas: np.ndarray, size: int, level: int) -> np.ndarray:
    x, y = face_origin(size, level, 0)
    cell = (size >> level) + 2
    return unpack_faces(atlas[y : y + 2 * cell, x : x + 3 * cell])[:, 1:-1, 1:-1]
