"""What composite video and tape do to whole frames in 4:4:4.

Luma is frames by rows by columns, and chroma frames by Cb and Cr by rows by columns. Frequencies
are in MHz, and `rate` is the sampling rate that gives the pixels their width.
"""

import numpy as np

from training.filters import blur, unsharp_mask, windowed_sinc

NTSC_SUBCARRIER, PAL_SUBCARRIER = 3.579545, 4.433619
# The filters would break the carrier at the ends of a line.
_MARGIN = 32
# From Cb and Cr, in the levels of luma, to U and V.
_TO_UV = np.array([0.853, 1.203], np.float32)[:, None, None]


def _carriers(shape: tuple[int, ...], pal: bool, rate: float, rng: np.random.Generator):
    """Return the carriers of U and V, in the shape of chroma."""
    frames, height, width = shape
    lines_a_frame, cycles_a_line = (625, 283.7516) if pal else (525, 227.5)
    # Inverse telecine leaves out one frame in five.
    numbers = np.arange(frames) * rng.choice([1, 1, 1.25]) + rng.integers(8)
    row = np.arange(height)
    lines = (
        lines_a_frame * numbers.astype(int)[:, None] + row // 2 + row % 2 * (lines_a_frame // 2 + 1)
    )[..., None]
    subcarrier = PAL_SUBCARRIER if pal else NTSC_SUBCARRIER
    phase = 2 * np.pi * ((cycles_a_line * lines + subcarrier / rate * np.arange(width)) % 1)
    phase = phase.astype(np.float32)
    switch = (1 - 2 * (lines % 2) if pal else np.ones(1)).astype(np.float32)
    return np.stack([np.sin(phase), switch * np.cos(phase)], 1)


def _line_above(planes: np.ndarray) -> np.ndarray:
    """Of the same field."""
    return np.concatenate([planes[..., :2, :], planes[..., :-2, :]], -2)


def _line_below(planes: np.ndarray) -> np.ndarray:
    return np.concatenate([planes[..., 2:, :], planes[..., -2:, :]], -2)


def composite(
    luma: np.ndarray, chroma: np.ndarray, rate: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Code as NTSC or PAL, and part again by a notch or a comb: dot crawl and rainbows."""
    luma, chroma = (
        np.pad(each, [*[(0, 0)] * (each.ndim - 1), (_MARGIN, _MARGIN)], "edge")
        for each in (luma, chroma)
    )
    pal, width = rng.random() < 0.35, luma.shape[2]
    carriers = _carriers(luma.shape, pal, rate, rng)
    colour = (chroma - 128) * _TO_UV @ windowed_sinc(width, rng.uniform(1, 1.6) / rate, 3).T
    signal = luma + (colour * carriers).sum(1)
    band = signal
    if not pal and rng.random() < 0.3:
        band = signal / 2 - (_line_above(signal) + _line_below(signal)) / 4
    demodulated = 2 * band[:, None] * carriers
    notch = windowed_sinc(width, rng.uniform(0.5, 1.1) / rate, rng.uniform(2, 3))
    luma = signal - (demodulated @ notch.T * carriers).sum(1)
    colour = demodulated @ windowed_sinc(width, rng.uniform(0.6, 1.3) / rate, rng.uniform(2, 3)).T
    if pal:
        colour = (_line_above(colour) + 2 * colour + _line_below(colour)) / 4
    return luma[..., _MARGIN:-_MARGIN], colour[..., _MARGIN:-_MARGIN] / _TO_UV + 128


def tape_luma_filter(width: int, rate: float, rng: np.random.Generator) -> np.ndarray:
    """Band-limit as anything from VHS to U-matic or a LaserDisc does, and peak what is left."""
    cutoff = min(rng.triangular(2, 2.9, 4.6) / rate, 0.45)
    peaking = unsharp_mask(width, rng.uniform(0.2, 0.4) / cutoff, rng.triangular(0, 0.4, 1.1))
    # Overshoot trails an edge more than it leads it. This echo moves no edge.
    echo = rng.choice([0, rng.uniform(0, 0.12)]) * sum(
        weight * np.eye(width, dtype="f")[(np.arange(width) + shift).clip(0, width - 1)]
        for shift, weight in ((-2, -1), (-1, 2), (1, -2), (2, 1))
    )
    return (peaking + np.float32(1) * echo) @ windowed_sinc(width, cutoff, rng.uniform(2, 4.5))


def tape_chroma(chroma: np.ndarray, rate: float, rng: np.random.Generator) -> np.ndarray:
    """Smear as colour-under recording does, and leave late by what a survey may miss."""
    height, width = chroma.shape[2:]
    sigma = rng.uniform(0.12, 0.36) * rate
    chroma = chroma @ blur(width, sigma, rng.random() < 0.4).T
    chroma -= np.float32(rng.normal(0, 0.5)) * np.gradient(chroma, axis=3)
    chroma = blur(height, rng.choice([0, rng.uniform(0.6, 1.8)])) @ chroma
    return chroma - np.float32(rng.normal(0, 0.25)) * np.gradient(chroma, axis=2)


def with_line_jitter(luma: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Move each line by the fraction of a pixel that a repair leaves."""
    frames, height, _ = luma.shape
    shifts = rng.standard_normal((frames, 2, height // 2), np.float32)
    shifts = (shifts @ blur(height // 2, rng.uniform(0, 2.5)).T).swapaxes(1, 2)
    shifts = shifts.reshape(frames, height, 1) * np.float32(rng.uniform(0, 0.35) / shifts.std())
    return luma + shifts * np.gradient(luma, axis=2)
