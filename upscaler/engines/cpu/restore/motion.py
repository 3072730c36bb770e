"""The estimate of methods/restore/motion.py, and the differences from the warped neighbours."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from upscaler.kernels import rows
from upscaler.kernels.arithmetic import ceil_div
from upscaler.kernels.compiling import inner_kernel, kernel
from upscaler.kernels.padded import Padded
from upscaler.kernels.rows import Task, together
from upscaler.kernels.simd_f32 import load4, splat4, store, total
from upscaler.methods.restore.motion import (
    CELL,
    FLOW_TOLERANCE,
    MAX_STEP,
    MIN_MISMATCH,
    NOISE,
    ROUNDS,
    SMOOTHNESS,
    pyramid,
)
from upscaler.picture.frame import Size

# Room for a cell and its filter to lie wholly outside the picture.
MARGIN = 2 * CELL
F = np.float32


@kernel
def _halve(source: np.ndarray, target: np.ndarray, part: int, parts: int) -> None:
    """By [1, 3, 3, 1]. Both planes have margins."""
    height, width = target.shape[0] - 2 * MARGIN, target.shape[1] - 2 * MARGIN
    line = rows.scratch(source.shape[1])
    for y in range(*rows.band(len(target), part, parts)):
        top = 2 * min(max(y - MARGIN, 0), height - 1) + MARGIN - 1
        a, b, c, d = source[top], source[top + 1], source[top + 2], source[top + 3]
        for x in range(len(a)):
            line[x] = (a[x] + d[x] + F(3) * (b[x] + c[x])) * F(1 / 64)
        sums, row = line[MARGIN - 1 :], target[y, MARGIN:]
        for x in range(width):
            row[x] = sums[2 * x] + sums[2 * x + 3] + F(3) * (sums[2 * x + 1] + sums[2 * x + 2])
        for x in range(MARGIN):
            target[y, x], row[width + x] = row[0], row[width - 1]


@inner_kernel
def inherited_cell(coarse: np.ndarray, x: int, y: int):  # type: ignore[no-untyped-def]
    """A cell's vector and trust, from the four nearest cells of the level above."""
    height, width, _ = coarse.shape
    near_x, near_y = x >> 1, y >> 1
    far_x = min(max(near_x + 2 * (x & 1) - 1, 0), width - 1)
    far_y = min(max(near_y + 2 * (y & 1) - 1, 0), height - 1)
    near, far = 4 * width * near_y, 4 * width * far_y
    sides = load4(coarse, near + 4 * far_x) + load4(coarse, far + 4 * near_x)
    own, corner = load4(coarse, near + 4 * near_x), load4(coarse, far + 4 * far_x)
    return own * splat4(9 / 16) + sides * splat4(3 / 16) + corner * splat4(1 / 16)


@inner_kernel
def _landing(plane: np.ndarray, x: int, y: int, dx: float, dy: float) -> tuple[int, float, float]:
    """Where a moved cell's first pixel lies in a plane, and the fractions left over."""
    whole_x, whole_y = np.floor(dx), np.floor(dy)
    column = min(max(MARGIN + CELL * x + int(whole_x), 1), plane.shape[1] - CELL - 2)
    row = min(max(MARGIN + CELL * y + int(whole_y), 1), plane.shape[0] - CELL - 2)
    return row * plane.shape[1] + column, dx - whole_x, dy - whole_y


@inner_kernel
def _match(own: np.ndarray, other: np.ndarray, flow: np.ndarray, sums: np.ndarray, level: float):  # type: ignore[no-untyped-def]
    """Each cell's equations for its vector, that vector, and its squared mismatch."""
    stride, mean = own.shape[1], F(1) / (F(CELL * CELL) * level * level)
    for y in range(flow.shape[0]):
        for x in range(flow.shape[1]):
            dx, dy = flow[y, x, 0], flow[y, x, 1]
            there, fraction_x, fraction_y = _landing(other, x, y, dx, dy)
            here = (MARGIN + CELL * y) * stride + MARGIN + CELL * x
            xx = xy = yy = xe = ye = ee = splat4(0)
            upper = load4(other, there)
            upper += (load4(other, there + 1) - upper) * splat4(fraction_x)
            for _ in range(CELL):
                there += stride
                lower = load4(other, there)
                lower += (load4(other, there + 1) - lower) * splat4(fraction_x)
                e = upper + (lower - upper) * splat4(fraction_y) - load4(own, here)
                gx = (load4(own, here + 1) - load4(own, here - 1)) * splat4(0.5)
                gy = (load4(own, here + stride) - load4(own, here - stride)) * splat4(0.5)
                xx, xy, yy = xx + gx * gx, xy + gx * gy, yy + gy * gy
                xe, ye, ee = xe + gx * e, ye + gy * e, ee + e * e
                upper, here = lower, here + stride
            a, b, c, mismatch = total(xx), total(xy), total(yy), total(ee) * mean
            weight = mean / np.sqrt(mismatch + F(MIN_MISMATCH**2))
            cell = sums[y, x]
            cell[0], cell[1], cell[2] = a * weight, b * weight, c * weight
            cell[3] = (a * dx + b * dy - total(xe)) * weight
            cell[4] = (b * dx + c * dy - total(ye)) * weight
            cell[5], cell[6] = dx, dy
            cell[7] = mismatch / (F(NOISE**2) + F(FLOW_TOLERANCE**2) * (a + c) * mean)


@inner_kernel
def _solve(sums: np.ndarray, flow: np.ndarray, cell: np.ndarray) -> None:
    """Pools each cell's equations with its neighbours', by [1, 2, 1]."""
    height, width, _ = flow.shape
    for y in range(height):
        for x in range(width):
            left, right = 8 * max(x - 1, 0), 8 * min(x + 1, width - 1)
            for half in (0, 4):
                pooled = splat4(0)
                for row, share in ((max(y - 1, 0), 1), (y, 2), (min(y + 1, height - 1), 1)):
                    at = 8 * width * row + half
                    middle = load4(sums, at + 8 * x)
                    line = load4(sums, at + left) + middle + middle + load4(sums, at + right)
                    pooled += line * splat4(F(share) * F(1 / 16))
                store(cell, half, pooled)
            a, b, c = cell[0] + F(SMOOTHNESS), cell[1], cell[2] + F(SMOOTHNESS)
            p, q = cell[3] + F(SMOOTHNESS) * cell[5], cell[4] + F(SMOOTHNESS) * cell[6]
            inverse, reach = F(1) / (a * c - b * b), F(MAX_STEP)
            flow[y, x, 0] = min(max((c * p - b * q) * inverse, cell[5] - reach), cell[5] + reach)
            flow[y, x, 1] = min(max((a * q - b * p) * inverse, cell[6] - reach), cell[6] + reach)
            flow[y, x, 2] = min(max(F(2) - cell[7], F(0)), F(1))


@inner_kernel
def _cell_counts(padded: np.ndarray) -> tuple[int, int]:
    """The rows and columns of cells that cover a plane, without its margins."""
    height, width = padded.shape
    return ceil_div(height - 2 * MARGIN, CELL), ceil_div(width - 2 * MARGIN, CELL)


@kernel
def _refine(own: np.ndarray, other: np.ndarray, coarse: np.ndarray, level: float) -> np.ndarray:
    """One level's cells, each as its vector, its trust and a spare."""
    height, width = _cell_counts(own)
    flow, sums = np.empty((height, width, 4), F), np.empty((height, width, 8), F)
    for y in range(height):
        for x in range(width):
            store(flow, 4 * (y * width + x), inherited_cell(coarse, x, y) * splat4(2))
    for _ in range(ROUNDS):
        _match(own, other, flow, sums, F(level))
        _solve(sums, flow, np.empty(8, F))
    return flow


@inner_kernel
def _catmull_rom(t: float):  # type: ignore[no-untyped-def]
    u, both = F(1) - t, F(-0.5) * t * (F(1) - t)
    return (
        splat4(both * u),
        splat4(u + both * (F(3) * t - F(2))),
        splat4(t + both * (F(3) * u - F(2))),
        splat4(both * t),
    )


@inner_kernel
def _filtered(plane: np.ndarray, at: int, weights):  # type: ignore[no-untyped-def]
    a, b, c, d = weights
    left = load4(plane, at - 1) * a + load4(plane, at) * b
    return left + load4(plane, at + 1) * c + load4(plane, at + 2) * d


@kernel
def _differ(
    own: np.ndarray,
    other: np.ndarray,
    flow: np.ndarray,
    differences: np.ndarray,
    signed: np.ndarray,
    field: int,
    part: int,
    parts: int,
) -> None:
    """All planes have margins. `signed` is filled only for a `field` of 0 or 1."""
    stride, cell = own.shape[1], np.empty(4, F)
    height, width = _cell_counts(own)
    for y in range(*rows.band(height, part, parts)):
        for x in range(width):
            store(cell, 0, inherited_cell(flow, x, y))
            dy = F(2) * cell[1]
            there, fraction_x, fraction_y = _landing(other, x, y, F(2) * cell[0], dy)
            here = (MARGIN + CELL * y) * stride + MARGIN + CELL * x
            sideways, (p, q, r, s) = _catmull_rom(fraction_x), _catmull_rom(fraction_y)
            a, b = _filtered(other, there - stride, sideways), _filtered(other, there, sideways)
            c = _filtered(other, there + stride, sideways)
            # From 1 where the row lands on one of the neighbour's own field to -1 between them.
            shot = (F(1) - F(2) * fraction_y) * F(2 * ((int(np.floor(dy)) + field) & 1) - 1)
            for row in range(CELL):
                d = _filtered(other, there + (row + 2) * stride, sideways)
                difference = (a * p + b * q + c * r + d * s - load4(own, here)) * splat4(cell[2])
                store(differences, here, difference)
                if field >= 0:
                    store(signed, here, difference * splat4(shot))
                a, b, c, here, shot = b, c, d, here + stride, -shot


class Motion:
    """`planes` are a frame's luma, its differences from the frames before and after, and for
    fields those differences again, signed by whether they come from rows that were shot."""

    def __init__(self, size: Size, level: float, fields: bool) -> None:
        self._level = level
        self._pyramids = [[Padded(s, MARGIN) for s in (size, *pyramid(size))] for _ in range(3)]
        self._results = [Padded(size, MARGIN) for _ in range(4 if fields else 2)]
        self.flows = [np.empty(0), np.empty(0)]
        """To the frames before and after, at half size: each cell's dx, dy and confidence."""
        self.planes = [plane.inner for plane in (self._pyramids[0][0], *self._results)]

    def __call__(self, lumas: Sequence[np.ndarray], field: int | None) -> Iterator[Task]:
        """From the frame's luma, and that of the frames before and after."""
        pyramids = self._pyramids
        yield together([p[0].fill(luma) for p, luma in zip(pyramids, lumas, strict=True)])
        yield together([partial(_halve, p[0].whole, p[1].whole) for p in pyramids])
        yield self._reduce
        yield self._estimate
        own, results = pyramids[0][0].whole, [result.whole for result in self._results]
        yield together(
            [
                partial(
                    _differ,
                    own,
                    pyramids[1 + side][0].whole,
                    self.flows[side],
                    results[side],
                    results[side - 2],
                    -1 if field is None else field,
                )
                for side in range(2)
            ]
        )

    def _reduce(self, part: int, parts: int) -> None:
        for levels in self._pyramids[part::parts]:
            for source, target in pairwise(levels[1:]):
                _halve(source.whole, target.whole, 0, 1)

    def _estimate(self, part: int, parts: int) -> None:
        for side in range(part, 2, parts):
            pairs = list(zip(self._pyramids[0], self._pyramids[1 + side], strict=True))[:0:-1]
            flow = np.zeros((*(ceil_div(n, (2 * CELL)) for n in pairs[0][0].inner.shape), 4), F)
            for own, other in pairs:
                flow = _refine(own.whole, other.whole, flow, self._level)
            self.flows[side] = flow
