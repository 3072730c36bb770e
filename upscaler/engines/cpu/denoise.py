"""Diffusion and wavelet shrinkage."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from upscaler.kernels import rows
from upscaler.kernels.compiling import kernel, subroutine
from upscaler.kernels.padded import Padded
from upscaler.kernels.rows import Operation, Task
from upscaler.methods.classic.denoise import (
    WAVELET_BLOCK,
    WAVELET_LEVELS,
    noise_sigma,
    universal_factor,
)
from upscaler.methods.steps import Diffuse, WaveletThreshold
from upscaler.picture.arithmetic import align_up
from upscaler.picture.frame import Size


@kernel
def _fine_detail(padded: np.ndarray, detail: np.ndarray, part: int, parts: int) -> None:
    for y in range(*rows.band(len(detail), part, parts)):
        a, b, c, out = padded[y], padded[y + 1], padded[y + 2], detail[y]
        for x in range(len(out)):
            sides = a[x] + b[x] + c[x] + a[x + 2] + b[x + 2] + c[x + 2]
            out[x] = b[x + 1] - (sides + a[x + 1] + b[x + 1] + c[x + 1]) / np.float32(9)


@subroutine
def _flow(difference: np.float32, contrast: np.float32, exponential: bool) -> np.float32:
    steepness = (difference / contrast) ** 2
    return (
        difference * np.exp(-steepness) if exponential else difference / (np.float32(1) + steepness)
    )


@kernel
def _diffuse(
    before: np.ndarray,
    after: np.ndarray,
    detail: np.ndarray,
    k: np.float32,
    exponential: bool,
    part: int,
    parts: int,
) -> None:
    for y in range(*rows.band(len(detail), part, parts)):
        above, row, below, out, kept = (
            before[y],
            before[y + 1],
            before[y + 2],
            after[y + 1],
            detail[y],
        )
        for x in range(len(kept)):
            here = row[x + 1]
            flow = _flow(row[x] - here, k, exponential) + _flow(row[x + 2] - here, k, exponential)
            flow += _flow(above[x + 1] - here, k, exponential)
            flow += _flow(below[x + 1] - here, k, exponential)
            out[x + 1] = here + np.float32(0.25) * (flow + kept[x])


def diffuse(step: Diffuse, peak: int) -> Operation:
    buffers = Padded(step.size, 1), Padded(step.size, 1)
    detail = np.empty(step.size.shape, np.float32)
    constants = detail, np.float32(step.contrast), step.exponential

    def run(source: np.ndarray, target: np.ndarray) -> Iterator[Task]:
        before, after = buffers
        yield before.fill(source)
        yield partial(_fine_detail, before.whole, detail)
        for _ in range(step.iterations):
            yield partial(_diffuse, before.whole, after.whole, *constants)
            after.replicate_edges()
            before, after = after, before
        yield before.drain(target, peak)

    return run


@kernel
def _haar(
    plane: np.ndarray, spacing: int, limits: np.ndarray, soft: bool, part: int, parts: int
) -> None:
    """One level in place, after shrinking its details. The transform is its own inverse."""
    half, zero = np.float32(0.5), np.float32(0)
    for pair in range(*rows.band(len(plane) // (2 * spacing), part, parts)):
        upper, lower = plane[2 * pair * spacing], plane[(2 * pair + 1) * spacing]
        for x in range(0, len(upper), 2 * spacing):
            a, b, c, d = upper[x], upper[x + spacing], lower[x], lower[x + spacing]
            b = zero if abs(b) <= limits[0] else b - np.copysign(limits[0], b) if soft else b
            c = zero if abs(c) <= limits[1] else c - np.copysign(limits[1], c) if soft else c
            d = zero if abs(d) <= limits[2] else d - np.copysign(limits[2], d) if soft else d
            upper[x], upper[x + spacing] = (a + b + c + d) * half, (a - b + c - d) * half
            lower[x], lower[x + spacing] = (a + b - c - d) * half, (a - b - c + d) * half


def _thresholds(
    step: WaveletThreshold, plane: np.ndarray, spacing: int, sigma: float
) -> np.ndarray:
    if step.universal:
        return np.full(3, sigma * universal_factor(step), np.float32)
    corners = (0, spacing), (spacing, 0), (spacing, spacing)
    bands = (plane[y :: 2 * spacing, x :: 2 * spacing] for y, x in corners)
    variances = np.array([np.square(band).mean() for band in bands])
    return (sigma**2 / np.sqrt(np.maximum(variances - sigma**2, 1e-20))).astype(np.float32)


def wavelet_threshold(
    step: WaveletThreshold, original: Callable[[], np.ndarray], peak: int
) -> Operation:
    """`original` gives the plane as it was before scaling."""
    width, height = step.size
    plane = Padded(Size(*(align_up(side, WAVELET_BLOCK) for side in step.size)), 0).whole
    inner = rows.describe(plane[:height, :width])
    spacings = [2**level for level in range(WAVELET_LEVELS)]

    def run(source: np.ndarray, target: np.ndarray) -> Iterator[Task]:
        yield partial(rows.copy_rows, rows.describe(source), inner, 0)
        plane[height:] = plane[height - 1]
        plane[:, width:] = plane[:, width - 1 : width]
        for spacing in spacings:
            yield partial(_haar, plane, spacing, np.zeros(3, np.float32), False)
        sigma = noise_sigma(step, original())
        for spacing in reversed(spacings):
            yield partial(
                _haar, plane, spacing, _thresholds(step, plane, spacing, sigma), step.soft
            )
        yield partial(rows.copy_rows, inner, rows.describe(target, peak), 0)

    return run
