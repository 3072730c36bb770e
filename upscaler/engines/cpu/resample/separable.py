"""The one pass that runs every linear method: across each source row, then down."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from upscaler.engines.cpu.resample.separable_i16 import separable_i16
from upscaler.kernels import rows, rows_i16
from upscaler.kernels.arithmetic import align_up
from upscaler.kernels.compiling import kernel, subroutine
from upscaler.kernels.rows import HEIGHT, WIDTH, Operation, Plane, Task
from upscaler.kernels.simd_f32 import LANES, load, permute, splat, store
from upscaler.methods import tables
from upscaler.methods.steps import Bilinear, Separable
from upscaler.methods.tables import WeightTable
from upscaler.picture.geometry import Axis

# Past this reach a table outgrows the cache, and a blocked matrix product is faster.
DENSE_FROM_TAPS = 300
# Four sums at once hide the latency of an addition.
STRIP = 4 * LANES

HorizontalTable = tuple[np.ndarray, np.ndarray, np.ndarray, int]


def horizontal_table(table: WeightTable) -> HorizontalTable:
    """Window starts, lanes, weights by vector then tap, and how many windows a vector spans."""
    starts, lanes = rows.windows(table.first)
    weights = np.ascontiguousarray(rows.in_blocks(table.weights).transpose(0, 2, 1))
    return starts, lanes, weights, int(lanes.max()) // LANES + 1


@subroutine
def filter_horizontal(line: np.ndarray, table: HorizontalTable, out: np.ndarray, at: int) -> None:
    starts, lanes, weights, spanned = table
    taps = weights.shape[1]
    if spanned == 1:
        for block in range(len(starts)):
            x, start, total = block * LANES, starts[block], splat(0)
            for tap in range(taps):
                samples = permute(load(line, start + tap), lanes, x)
                total = total + samples * load(weights, (block * taps + tap) * LANES)
            store(out, at + x, total)
        return
    for block in range(len(starts)):
        for lane in range(LANES):
            x = block * LANES + lane
            first, value = np.uint64(starts[block] + lanes[x]), np.float32(0)
            for tap in range(taps):
                value += line[first + np.uint64(tap)] * weights[block, tap, lane]
            out[at + x] = value


@subroutine
def _filter_vertical(
    ring: np.ndarray, stride: int, slot: int, weights: np.ndarray, line: np.ndarray
) -> None:
    taps = len(weights)
    for x in range(0, stride - LANES, STRIP):
        a = b = c = d = splat(0)
        at = slot * stride + x
        for tap in range(taps):
            weight = splat(weights[tap])
            a = a + load(ring, at) * weight
            b = b + load(ring, at + LANES) * weight
            c = c + load(ring, at + 2 * LANES) * weight
            d = d + load(ring, at + 3 * LANES) * weight
            at = x if at + stride >= taps * stride else at + stride
        store(line, x, a)
        store(line, x + LANES, b)
        store(line, x + 2 * LANES, c)
        store(line, x + 3 * LANES, d)


@kernel
def _scale(
    source: Plane,
    target: Plane,
    horizontal: HorizontalTable,
    first_rows: np.ndarray,
    weights: np.ndarray,
    part: int,
    parts: int,
) -> None:
    taps = weights.shape[1]
    # One vector more keeps rows from falling on the same cache sets.
    stride = align_up(target[WIDTH], STRIP) + LANES
    narrow, line = rows.scratch(source[WIDTH] + LANES), rows.scratch(stride)
    ring = rows.scratch(taps * stride)
    next_row = 0
    for y in range(*rows.band(target[HEIGHT], part, parts)):
        first = first_rows[y]
        for row in range(max(next_row, first), first + taps):
            rows.read_row(source, row, narrow, 0)
            filter_horizontal(narrow, horizontal, ring, row % taps * stride)
        next_row = first + taps
        _filter_vertical(ring, stride, first % taps, weights[y], line)
        rows.write_row(target, y, line)


def _dense(step: Separable, peak: int) -> Operation:
    horizontal, vertical = step.x.matrix().T, step.y.matrix()
    result = np.empty(step.size.shape, np.float32)

    def run(source: np.ndarray, target: np.ndarray) -> Iterator[Task]:
        np.matmul(vertical, source.astype(np.float32) @ horizontal, out=result)
        yield partial(rows.copy_rows, rows.describe(result), rows.describe(target, peak), 0)

    return run


def separable(step: Separable, peak: int, fixed_point: bool = False) -> Operation:
    fits = max(table.source * table.target for table in (step.x, step.y)) <= tables.MAX_WEIGHTS
    if step.x.taps >= DENSE_FROM_TAPS and fits:
        return _dense(step, peak)
    lookups = horizontal_table(step.x), step.y.first.astype(np.int64), step.y.weights
    fast_path = separable_i16(step) if fixed_point else None

    def run(source: np.ndarray, target: np.ndarray) -> Iterator[Task]:
        planes = rows.describe(source), rows.describe(target, peak)
        fast = rows_i16.is_supported(source, target, floats=True) and fast_path
        yield fast(*planes) if fast else partial(_scale, *planes, *lookups)

    return run


def two_taps(axis: Axis) -> WeightTable:
    return tables.sampled(axis, lambda x: 1 - x, 1, 1)


def bilinear(step: Bilinear, peak: int, fixed_point: bool = False) -> Operation:
    return separable(Separable(*map(two_taps, step.grid)), peak, fixed_point)
