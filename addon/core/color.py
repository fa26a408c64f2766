"""sRGB, CIELAB and the CIEDE2000 color difference."""

import numpy as np

from .strips import strips

# Linear sRGB to CIE XYZ, each row scaled so that white (D65) is 1.
_TO_XYZ = np.array(
    [[0.412453, 0.357580, 0.180423], [0.212671, 0.715160, 0.072169], [0.019334, 0.119193, 0.950227]]
)
_TO_XYZ /= _TO_XYZ.sum(axis=1, keepdims=True)


def linear_to_srgb(linear: np.ndarray) -> np.ndarray:
    linear = np.clip(linear, 0, 1)
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def srgb_to_linear(encoded: np.ndarray) -> np.ndarray:
    return np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)


def to_bytes(values: np.ndarray) -> np.ndarray:
    levels = np.empty(values.shape, np.uint8)
    buffer: np.ndarray | None = None
    for rows in strips(values):
        strip = values[rows]
        if buffer is None:
            buffer = np.empty(strip.shape, np.result_type(values, np.float32))
        scaled = np.clip(strip, 0, 1, out=buffer[: len(strip)])
        scaled *= 255
        scaled += 0.5
        levels[rows] = scaled
    return levels


def to_srgb8(linear: np.ndarray) -> np.ndarray:
    return to_bytes(linear_to_srgb(linear))


def from_srgb8(levels: np.ndarray) -> np.ndarray:
    return srgb_to_linear(np.arange(256, dtype=np.float32) / 255)[levels]


def to_lab(levels: np.ndarray) -> np.ndarray:
    """CIELAB of 8-bit sRGB."""
    return linear_to_lab(from_srgb8(levels))


def linear_to_lab(linear: np.ndarray) -> np.ndarray:
    xyz = linear.clip(0, 1) @ _TO_XYZ.T.astype(np.float32)
    x, y, z = np.moveaxis(
        np.where(xyz > 216 / 24389, np.cbrt(xyz), xyz * 841 / 108 + 4 / 29), -1, 0
    )
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)


def _chroma_weight(chroma: np.ndarray) -> np.ndarray:
    return np.sqrt(chroma**7 / (chroma**7 + 25.0**7))


def ciede2000(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Perceived difference of two CIELAB colors; about 1 is just noticeable.

    The CIE's formula of 2000. The tests hold it to scikit-image's `deltaE_ciede2000`.
    """
    lightness, a, b = np.moveaxis(np.stack([first, second]), -1, 0)
    a = a * (1.5 - _chroma_weight(np.hypot(a, b).mean(axis=0)) / 2)
    chroma, hue = np.hypot(a, b), np.arctan2(b, a) % (2 * np.pi)
    hue_step = (hue[1] - hue[0] + np.pi) % (2 * np.pi) - np.pi
    mean_hue = (hue[0] + hue_step / 2) % (2 * np.pi)
    mean_chroma, from_grey = chroma.mean(axis=0), (lightness.mean(axis=0) - 50) ** 2
    hue_weight = 1 + sum(
        gain * np.cos(turns * mean_hue + np.radians(phase))
        for gain, turns, phase in ((-0.17, 1, -30), (0.24, 2, 0), (0.32, 3, 6), (-0.20, 4, -63))
    )
    d_lightness = (lightness[1] - lightness[0]) / (1 + 0.015 * from_grey / np.sqrt(20 + from_grey))
    d_chroma = (chroma[1] - chroma[0]) / (1 + 0.045 * mean_chroma)
    d_hue = 2 * np.sqrt(chroma[0] * chroma[1]) * np.sin(hue_step / 2)
    d_hue /= 1 + 0.015 * mean_chroma * hue_weight
    blue_turn = np.radians(60) * np.exp(-(((np.degrees(mean_hue) - 275) / 25) ** 2))
    rotation = -2 * _chroma_weight(mean_chroma) * np.sin(blue_turn)
    return np.sqrt(d_lightness**2 + d_chroma**2 + d_hue**2 + rotation * d_chroma * d_hue)
