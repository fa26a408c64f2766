"""Reads pictures without Blender."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw


def load_png(path: Path | str) -> np.ndarray:
    with Image.open(path) as image:
        return np.array(image.convert("RGB")).astype(int)


def side_by_side(files: dict[str, Path], width: int = 640) -> Image.Image:
    """The pictures in a row, each under its title."""
    tiles = []
    for title, path in files.items():
        with Image.open(path) as picture:
            size = width, round(width * picture.height / picture.width)
            tiles.append(picture.convert("RGB").resize(size, Image.Resampling.LANCZOS))
        ImageDraw.Draw(tiles[-1]).text(
            (12, 8), title, font_size=24, stroke_width=2, stroke_fill="black"
        )
    return Image.fromarray(np.hstack(tiles))
