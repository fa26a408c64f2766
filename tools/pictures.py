"""Reads pictures without Blender."""

from pathlib import Path

import numpy as np
from PIL import Image


def load_png(path: Path | str) -> np.ndarray:
    with Image.open(path) as image:
        return np.array(image.convert("RGB")).astype(int)
