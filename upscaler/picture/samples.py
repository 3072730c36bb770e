"""Arithmetic on the samples of interleaved pictures."""

import numpy as np


def quantised(samples: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Floats from 0 to 1 in another type's range."""
    if dtype.kind == "f":
        return samples.astype(dtype, copy=False)
    peak = np.iinfo(dtype).max
    return (np.nan_to_num(samples).clip(0, 1) * peak + 0.5).astype(dtype)


def normalised(picture: np.ndarray) -> np.ndarray:
    """A float copy, from 0 to 1."""
    peak = 1 if picture.dtype.kind == "f" else np.iinfo(picture.dtype).max
    return np.divide(picture, peak, dtype=np.float32)


def bleed_colours(colour: np.ndarray, cover: np.ndarray) -> np.ndarray:
    """The colours, with those of transparent pixels replaced by the visible ones around them."""
    if cover.size == 1 or (cover > 0).all():
        return colour
    height, width, _ = colour.shape
    even = np.pad(np.dstack([colour * cover, cover]), [(0, height % 2), (0, width % 2), (0, 0)])
    sums = even[0::2, 0::2] + even[0::2, 1::2] + even[1::2, 0::2] + even[1::2, 1::2]
    coarse = bleed_colours(sums[..., :-1] / np.maximum(sums[..., -1:], 1e-20), sums[..., -1:])
    return np.where(cover > 0, colour, coarse.repeat(2, axis=0).repeat(2, axis=1)[:height, :width])
