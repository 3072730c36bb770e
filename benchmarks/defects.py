"""Made-up dust, flicker and jitter, on luma planes. It shares no code with the repairs."""

import numpy as np
from PIL import Image, ImageDraw


def blurred(values, sigma, axis):
    """A Gaussian blur along one axis, with the edges repeated."""
    reach = int(3 * sigma + 1)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    places = np.arange(values.shape[axis])
    shifted = (values.take(places + n, axis, mode="clip") for n in range(-reach, reach + 1))
    return sum(np.float32(tap / taps.sum()) * each for tap, each in zip(taps, shifted, strict=True))


def with_dust(luma, rng, count=8):
    """Soft dark and bright specks of 1.5 to 4.5 pixels across, and now and then a hair."""
    height, width = luma.shape
    result = luma.astype(np.float32)
    for _ in range(count):
        draw = ImageDraw.Draw(stencil := Image.new("L", (128, 128)))
        if rng.random() < 0.1:
            angles = rng.uniform(0, 6.3) + np.cumsum(rng.normal(0, 0.3, 10))
            points = 64 + np.cumsum(6 * np.stack([np.cos(angles), np.sin(angles)], 1), 0)
            draw.line(points.ravel().tolist(), 255, 4)
        else:
            a, b = 4 * rng.uniform(0.7, 2.2, 2)
            draw.ellipse((64 - a, 64 - b, 64 + a, 64 + b), 255)
        cover = np.asarray(stencil.reduce(4), np.float32) / 255 * rng.uniform(0.7, 1)
        y, x = rng.integers(height - 32), rng.integers(width - 32)
        patch = result[y : y + 32, x : x + 32]
        patch += cover * (rng.choice([20, 230]) - patch)
    return result


def with_flicker(luma, rng, share=0.025):
    return 16 + (luma.astype(np.float32) - 16) * np.float32(1 + share * rng.standard_normal())


def wander(rows, pixels, smoothness, rng):
    """Each row's shift: noise that is smoothed over so many rows, with this standard deviation."""
    shifts = rng.standard_normal(rows + 200)
    if smoothness:
        shifts = blurred(shifts, smoothness, 0)
    shifts = shifts[100:-100]
    return pixels * (shifts - shifts.mean()) / shifts.std()


def moved_right(plane, shifts):
    """Move each row by its own fraction of a pixel, in the frequency domain."""
    wide = np.pad(plane.astype(np.float32), ((0, 0), (32, 32)), "edge")
    turns = np.exp(-2j * np.pi * np.fft.rfftfreq(wide.shape[1]) * shifts[:, None])
    return np.fft.irfft(np.fft.rfft(wide) * turns, wide.shape[1])[:, 32:-32]


def as_bytes(plane):
    return np.rint(plane).clip(0, 255).astype(np.uint8)
