"""The inner loops of filters/jitter.py."""

import numpy as np

from upscaler.filters.motion import MARGIN
from upscaler.kernels.block_difference import BLOCK, row_dot, row_sad
from upscaler.kernels.compiling import brief_kernel, inner_kernel, kernel, lean_kernel

REACH = 7
"""A row is sought so many pixels to either side of where its blocks' motion puts it."""
UNKNOWN = 1e4
"""The variance of a shift that could not be measured."""
TAPS = 6
STILL_PREFERENCE = 1.6


@inner_kernel
def _best_shift(here: int, there: int, width: int) -> tuple[int, int]:
    """Return the whole shift at which the rows at two addresses differ least, and its SAD."""
    best, least = 0, 1 << 30
    for shift in range(-REACH, REACH + 1):
        cost = abs(shift)
        for x in range(0, width, BLOCK):
            cost += row_sad(here + x, there + shift + x)
        if cost < least:
            best, least = shift, cost
    return best, least


@inner_kernel
def _fits_as_well_still(here: int, there: int, motion: int, stride: int, width: int) -> bool:
    """Whether a block's rows match in place. Stripes match anywhere along themselves."""
    moved = still = 0
    for row in range(0, BLOCK * stride, 6 * stride):
        moved += _best_shift(here + row, there + row + motion, width)[1]
        still += _best_shift(here + row, there + row, width)[1]
    return still <= STILL_PREFERENCE * moved


@inner_kernel
def _sub_pixel(here: int, there: int, width: int) -> tuple[float, float]:
    """Fit a parabola to the error about a whole shift. Return the fraction, and its variance."""
    before = row_dot((here, there - 1), (here, there - 1), width)
    least = row_dot((here, there), (here, there), width)
    after = row_dot((here, there + 1), (here, there + 1), width)
    curvature = (before + after) / 2 - least
    if 4 * curvature <= abs(before - after):
        return 0.0, UNKNOWN
    fraction = (before - after) / (4 * curvature)
    noise = max(least - curvature * fraction**2, 0) / width + 1
    # Noise adds curvature of its own, and neighbouring pixels' errors are alike.
    signal = max(curvature - noise * np.sqrt(width), 1e-9)
    return fraction, min(2 * noise / signal, UNKNOWN)


@inner_kernel
def _slant_and_rise(here: int, there: int, stride: int, width: int) -> tuple[float, float, float]:
    """Take a step of Lucas and Kanade's method on a matched row, with its own shift left free.

    Returns how far it would seem to move sideways for a row's motion down; and the numerator and
    the denominator of that motion.
    """
    dx, dy, dt = (there + 1, there - 1), (there + stride, there - stride), (here, there)
    slant = row_dot(dx, dy, width) / (row_dot(dx, dx, width) + 4)
    rise = (row_dot(dy, dt, width) - slant * row_dot(dx, dt, width)) / 2
    return slant, rise, (row_dot(dy, dy, width) - slant * row_dot(dx, dy, width)) / 4


@lean_kernel
def match_rows(
    picture: np.ndarray,
    other: np.ndarray,
    vectors: np.ndarray,
    width: int,
    found: np.ndarray,
    slants: np.ndarray,
) -> None:
    """Find each row of each strip, `width` wide, in another padded picture.

    `vectors` are by block row and strip. `found` gets the shifts, their variances, and how far
    down each row was found. `slants` is room for a block's rows.
    """
    (_, strips, height), stride = found.shape, picture.shape[1]
    for block_row in range(len(vectors)):
        top, bottom = BLOCK * block_row, min(BLOCK * block_row + BLOCK, height)
        for strip in range(strips):
            guess = min(max(vectors[block_row, strip, 0], REACH + 1 - MARGIN), MARGIN - REACH - 1)
            down = min(max(vectors[block_row, strip, 1], 1 - MARGIN), MARGIN - 1)
            corner = (MARGIN + top) * stride + MARGIN + strip * width
            first = np.intp(picture.ctypes.data) + corner
            second = np.intp(other.ctypes.data) + corner
            if (down or abs(guess) > REACH) and _fits_as_well_still(
                first, second, down * stride + guess, stride, width
            ):
                guess = down = 0
            rises, rise_weights = 0.0, float(BLOCK * width)
            for y in range(top, bottom):
                here = first + (y - top) * stride
                there = second + (y - top + down) * stride + guess
                shift, _ = _best_shift(here, there, width)
                fraction, variance = _sub_pixel(here, there + shift, width)
                found[0, strip, y] = guess + shift + fraction
                found[1, strip, y] = variance if abs(shift) < REACH else UNKNOWN
                found[2, strip, y] = down
                slants[y - top], rise, weight = _slant_and_rise(here, there + shift, stride, width)
                rises += rise
                rise_weights += weight
            # A slanted edge that moves by a part of a row seems to move sideways too.
            for y in range(top, bottom):
                found[0, strip, y] -= slants[y - top] * min(max(rises / rise_weights, -1), 1)


@brief_kernel
def reversed_matches(found: np.ndarray) -> np.ndarray:
    """Turn what `match_rows` found into the way back, by the rows of the other picture."""
    back = np.zeros_like(found)
    back[1] = UNKNOWN
    for strip in range(found.shape[1]):
        for y in range(found.shape[2]):
            there = y + int(found[2, strip, y])
            if 0 <= there < found.shape[2] and found[1, strip, y] < back[1, strip, there]:
                back[0, strip, there] = -found[0, strip, y]
                back[1, strip, there] = found[1, strip, y]
                back[2, strip, there] = -found[2, strip, y]
    return back


@brief_kernel
def extend_paths(paths: np.ndarray, step: np.ndarray) -> np.ndarray:
    """Follow each row through one more picture. All three arrays are as `match_rows` makes."""
    longer = paths.copy()
    for strip in range(paths.shape[1]):
        for y in range(paths.shape[2]):
            there = y + int(paths[2, strip, y])
            if 0 <= there < paths.shape[2]:
                for part in range(3):
                    longer[part, strip, y] += step[part, strip, there]
            else:
                longer[1, strip, y] = UNKNOWN
    return longer


@inner_kernel
def _box_filter(values: np.ndarray, rows: int, result: np.ndarray) -> None:
    """Average each run of so many rows, with zeros beyond the ends."""
    half, total = rows // 2, 0.0
    for y in range(-half, len(values)):
        total += values[y + half] if y + half < len(values) else 0.0
        if y >= 0:
            result[y] = total * (1 / rows)
            total -= values[y - half] if y >= half else 0.0


@kernel
def smoothed_paths(paths: np.ndarray, rows: int, min_variance: float) -> np.ndarray:
    """Smooth each path's shifts down the picture with a triangle. Give the weights too."""
    count, _, strips, height = paths.shape
    smooth, once = np.empty((count, 2, strips, height)), np.empty(height)
    for n in range(count):
        for strip in range(strips):
            shifts, weights = smooth[n, 0, strip], smooth[n, 1, strip]
            for y in range(height):
                weights[y] = 1 / (paths[n, 1, strip, y] + min_variance)
                shifts[y] = paths[n, 0, strip, y] * weights[y]
            for part in range(2):
                _box_filter(smooth[n, part, strip], rows, once)
                _box_filter(once, rows, smooth[n, part, strip])
            for y in range(height):
                shifts[y] /= weights[y]
    return smooth


@kernel
def row_offsets(
    paths: np.ndarray, smooth: np.ndarray, line_fit: np.ndarray, limit: float, variance: float
) -> np.ndarray:
    """Say how far right of its place each row of each strip seems to be.

    Returns the fine part, which is the distance from the mean of the other pictures, and its
    weight; then the slow part, which is the distance from a line through them, and its weight.
    """
    count, _, strips, height = paths.shape
    offsets = np.zeros((4, strips, height))
    for strip in range(strips):
        fine, weights = offsets[0, strip], offsets[1, strip]
        slow, slow_variances = offsets[2, strip], offsets[3, strip]
        for n in range(count):
            for y in range(height):
                shift = paths[n, 0, strip, y] - smooth[n, 0, strip, y]
                weight = (
                    1 / (paths[n, 1, strip, y] + variance) if abs(shift) < limit else 1 / UNKNOWN
                )
                fine[y] -= weight * shift
                weights[y] += weight
                slow[y] -= line_fit[n] * smooth[n, 0, strip, y]
                slow_variances[y] += line_fit[n] ** 2 / smooth[n, 1, strip, y]
        for y in range(height):
            # The row's own place counts as one of the measurements.
            fine[y] /= weights[y] + 1 / variance
            slow_variances[y] = 1 / slow_variances[y]
    return offsets


@brief_kernel
def consensus(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Average each column's values robustly. Return the averages, and the weights that agree."""
    count, length = values.shape
    result = np.zeros((2, length))
    for y in range(length):
        # Start from the weighted median: the value that is nearest to all the others.
        centre, least = 0.0, np.inf
        for candidate in range(count):
            distance = 0.0
            for n in range(count):
                distance += weights[n, y] * abs(values[n, y] - values[candidate, y])
            if distance < least:
                centre, least = values[candidate, y], distance
        for _ in range(2):
            total, weight = 0.0, 1e-9
            for n in range(count):
                share = weights[n, y] / (1 + weights[n, y] * (values[n, y] - centre) ** 2 / 4)
                total += share * values[n, y]
                weight += share
            centre = total / weight
            result[0, y], result[1, y] = centre, weight
    return result


@kernel
def shift_rows(
    source: np.ndarray, starts: np.ndarray, taps: np.ndarray, peak: int, target: np.ndarray
) -> None:
    """Make each target pixel from `TAPS` source pixels, from its own x plus the row's start."""
    width = source.shape[1]
    line = np.empty(width + 2 * MARGIN, np.float32)
    for y in range(len(source)):
        given, row, inner = source[y], target[y], line[MARGIN:]
        for x in range(width):
            inner[x] = given[x]
        for x in range(MARGIN):
            line[x], inner[width + x] = inner[0], inner[width - 1]
        moved = line[MARGIN + starts[y] :]
        for x in range(width):
            value = np.float32(0.5)
            for tap in range(TAPS):
                value += taps[y, tap] * moved[x + tap]
            row[x] = np.int32(min(max(value, np.float32(0)), np.float32(peak)))
