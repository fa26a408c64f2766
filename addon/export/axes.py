"""Which axis points up in the exported file."""

from typing import Literal

import numpy as np

UpAxis = Literal["Y", "Z"]
# glTF has Y up. Mayo has Z up as Blender does, and by default converts nothing.
_FROM_BLENDER = {"Y": np.array([(1, 0, 0), (0, 0, 1), (0, -1, 0)]), "Z": np.eye(3, dtype=int)}


def in_file_axes(vectors: np.ndarray, up_axis: UpAxis) -> np.ndarray:
    return vectors @ _FROM_BLENDER[up_axis].T
