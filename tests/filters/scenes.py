"""Small videos as arrays, and running filters on them."""

import numpy as np
from PIL import Image

from upscaler.filters.chain import filtered
from upscaler.filters.repairs import filters_for
from upscaler.picture.frame import Format, Frame, Neighbours, PixelFormat, Size
from upscaler.picture.time import SECOND

HEIGHT, WIDTH = 144, 208


def texture(seed, shape=(HEIGHT, 2 * WIDTH), contrast=14):
    """Patches of several sizes, about mid-grey."""
    rng, total = np.random.default_rng(seed), 120.0
    for size in (3, 8, 32):
        small = rng.standard_normal([side // size + 1 for side in shape], np.float32)
        large = Image.fromarray(small).resize(shape[::-1], Image.Resampling.BICUBIC)
        total = total + contrast * np.asarray(large)
    return total


def pan(count=20, seed=1, speed=2, noise=1.0):
    wide, rng = texture(seed), np.random.default_rng(seed)
    shots = np.array([wide[:, speed * n : speed * n + WIDTH] for n in range(count)])
    return as_bytes(shots + noise * rng.standard_normal(shots.shape))


def as_bytes(lumas):
    return np.rint(lumas).clip(0, 255).astype(np.uint8)


def disc(luma, x, y, radius, level):
    rows, columns = np.ogrid[: luma.shape[0], : luma.shape[1]]
    luma[(columns - x) ** 2 + (rows - y) ** 2 <= radius**2] = level


def shifted(luma, shifts):
    """Move each row right, by linear interpolation."""
    columns = np.arange(luma.shape[1])
    return np.array(
        [np.interp(columns - s, columns, row) for row, s in zip(luma, shifts, strict=True)]
    )


def worn(lumas, seed=2):
    """With wandering lines, flicker and specks."""
    rng, result = np.random.default_rng(seed), []
    for luma in lumas:
        result.append(shifted(luma, rng.normal(0, 0.7, len(luma))) * rng.normal(1, 0.03))
        for level in (10, 245):
            disc(result[-1], rng.integers(luma.shape[1]), rng.integers(len(luma)), 2, level)
    return as_bytes(np.array(result))


def as_frames(lumas, depth=8, fields=False):
    layout = PixelFormat("yuv", depth, (2, 2))
    format, frames = Format(Size(*lumas[0].shape[::-1]), layout), []
    for n, luma in enumerate(lumas):
        grey = np.full(format.plane_size("chroma").shape, 1 << (depth - 1), layout.dtype)
        planes = [luma.astype(layout.dtype) << (depth - 8), grey, grey.copy()]
        place = Neighbours(field=n % 2 if fields else None)
        frames.append(Frame(planes, format, n * SECOND // 25, SECOND // 25, place))
    return frames


def repaired(lumas, *names, **kinds):
    frames = filtered(as_frames(lumas, **kinds), filters_for(names))
    return np.array([frame.planes[0] for frame in frames])


def rms(a, b):
    return np.sqrt(np.mean(np.square(np.asarray(a, float) - b)))
