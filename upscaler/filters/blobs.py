"""Finding the blobs in a picture that its two references lack, and measuring them."""

from typing import Any

import numpy as np

from upscaler.filters.motion import block_differences
from upscaler.kernels.block_difference import BLOCK, row_excess
from upscaler.kernels.compiling import inner_kernel, lean_kernel

# A frame with more blobs, or with one pixel in so many in them, is taken to have none.
MAX_BLOBS, MAX_SHARE_OF_PIXELS = 600, 8
# A blob begins at a pixel so far outside both references, and spreads over those half as far.
# In levels, and in the mean difference between the references in its block.
SEED_LEVELS, SEED_DIFFERENCES = 14.0, 2.5
RING_DISTANCE = 3
NEARBY, OVERLAP = 8, 2
MAX_SAMPLES = 20

BLOB = np.dtype(
    [
        ("first", np.intp),  # Of its pixels, in the list of all.
        ("area", np.intp),
        ("sign", np.intp),  # 1 if it is brighter than the references, -1 if darker.
        ("width", np.intp),
        ("height", np.intp),
        ("x", float),
        ("y", float),
        ("xx", float),  # The second moments about its centre.
        ("xy", float),
        ("yy", float),
        ("level", float),  # This and the rest are means, in levels.
        ("excess", float),  # Beyond the nearer reference.
        ("disagreement", float),  # Between the references, under it.
        ("ring_error", float),  # Between the picture and the worse reference, around it.
        ("contrast", float),  # With what is around it, in the direction of its sign.
    ]
)


@inner_kernel
def _excess(pictures: np.ndarray, y: int, x: int, sign: int) -> int:
    value = np.intp(pictures[0, y, x])
    return min(sign * (value - pictures[1, y, x]), sign * (value - pictures[2, y, x]))


@inner_kernel
def _ring_point(pictures: np.ndarray, y: int, x: int, side: int) -> tuple[int, int]:
    """Return the point `RING_DISTANCE` above, below, left or right of one, within the picture."""
    distance = RING_DISTANCE if side % 2 else -RING_DISTANCE
    if side < 2:
        return min(max(y + distance, 0), pictures.shape[1] - 1), x
    return y, min(max(x + distance, 0), pictures.shape[2] - 1)


@inner_kernel
def _measure(pictures: np.ndarray, taken: np.ndarray, pixels: np.ndarray, blob: np.ndarray) -> None:
    area, sign = len(pixels), blob["sign"]
    left = right = pixels[0, 1]
    top = bottom = pixels[0, 0]
    ring_count = 0
    ring_level = first_error = second_error = 0.0
    for index in range(area):
        y, x = pixels[index, 0], pixels[index, 1]
        left, right, top, bottom = min(left, x), max(right, x), min(top, y), max(bottom, y)
        blob["x"] += x / area
        blob["y"] += y / area
        blob["level"] += pictures[0, y, x] / area
        blob["excess"] += _excess(pictures, y, x, sign) / area
        blob["disagreement"] += abs(np.intp(pictures[1, y, x]) - pictures[2, y, x]) / area
        for side in range(4):
            ring_y, ring_x = _ring_point(pictures, y, x, side)
            if not taken[ring_y, ring_x]:
                value = float(pictures[0, ring_y, ring_x])
                ring_count += 1
                ring_level += value
                first_error += abs(value - pictures[1, ring_y, ring_x])
                second_error += abs(value - pictures[2, ring_y, ring_x])
    for index in range(area):
        dy, dx = pixels[index, 0] - blob["y"], pixels[index, 1] - blob["x"]
        blob["xx"] += dx * dx / area
        blob["xy"] += dx * dy / area
        blob["yy"] += dy * dy / area
    blob["width"], blob["height"] = right - left + 1, bottom - top + 1
    if ring_count:
        blob["ring_error"] = max(first_error, second_error) / ring_count
        blob["contrast"] = sign * (blob["level"] - ring_level / ring_count)


@inner_kernel
def _flood(
    pictures: np.ndarray, thresholds: np.ndarray, taken: np.ndarray, pixels: np.ndarray, sign: int
) -> int:
    """Grow a blob from the first of `pixels`. Return its area, or 0 if they cannot hold it."""
    _, height, width = pictures.shape
    done, area = 0, 1
    while done < area:
        centre_y, centre_x = pixels[done, 0], pixels[done, 1]
        done += 1
        for y in range(max(centre_y - 1, 0), min(centre_y + 2, height)):
            for x in range(max(centre_x - 1, 0), min(centre_x + 2, width)):
                threshold = thresholds[y // BLOCK, x // BLOCK]
                if not taken[y, x] and 2 * _excess(pictures, y, x, sign) > threshold:
                    if area + 1 >= len(pixels):
                        return 0
                    pixels[area, 0], pixels[area, 1] = y, x
                    taken[y, x] = True
                    area += 1
    return area


@lean_kernel
def _find_blobs(
    pictures: np.ndarray,
    thresholds: np.ndarray,
    taken: np.ndarray,
    pixels: np.ndarray,
    blobs: np.ndarray,
) -> int:
    """Fill in `blobs` and their `pixels`, and return their number: the most, if room ran out."""
    _, height, width = pictures.shape
    count = end = 0
    for y in range(height):
        for column in range(thresholds.shape[1]):
            threshold, left = thresholds[y // BLOCK, column], BLOCK * column
            start, plane = np.intp(pictures.ctypes.data) + y * width + left, height * width
            if row_excess(start, start + plane, start + 2 * plane) <= threshold:
                continue
            for x in range(left, left + BLOCK):
                sign = 1 if pictures[0, y, x] > pictures[1, y, x] else -1
                if taken[y, x] or _excess(pictures, y, x, sign) <= threshold:
                    continue
                pixels[end, 0], pixels[end, 1] = y, x
                taken[y, x] = True
                area = _flood(pictures, thresholds, taken, pixels[end:], sign)
                if not area or count + 1 == len(blobs) or end + area == len(pixels):
                    return len(blobs)
                blob = blobs[count]
                blob["first"], blob["area"], blob["sign"] = end, area, sign
                _measure(pictures, taken, pixels[end : end + area], blob)
                end += area
                count += 1
    return count


@inner_kernel
def _sample(picture: np.ndarray, y: int, x: int) -> Any:
    height, width = picture.shape
    return np.intp(picture[min(max(y, 0), height - 1), min(max(x, 0), width - 1)])


@lean_kernel
def is_nearby_in(
    pictures: np.ndarray, index: int, taken: np.ndarray, pixels: np.ndarray, blob: np.ndarray
) -> bool:
    """Whether a reference has the blob within `NEARBY` pixels, at a place that it has left."""
    picture, reference = pictures[0], pictures[index]
    samples, tolerance = pixels[:: len(pixels) // MAX_SAMPLES + 1], blob["contrast"] / 2
    for dy in range(-NEARBY, NEARBY + 1):
        for dx in range(-NEARBY, NEARBY + 1):
            error = change = 0
            for n in range(len(samples)):
                y, x = samples[n, 0], samples[n, 1]
                there = _sample(reference, y + dy, x + dx)
                error += abs(there - _sample(picture, y, x))
                change += abs(there - _sample(picture, y + dy, x + dx))
            # Something that moves by less than its own size has not left its place.
            has_left = 2 * change > tolerance * len(samples) or max(abs(dx), abs(dy)) <= OVERLAP
            if error > tolerance * len(samples) or not has_left:
                continue
            error = count = 0
            for n in range(4 * len(samples)):
                y, x = _ring_point(pictures, samples[n // 4, 0], samples[n // 4, 1], n % 4)
                if not taken[y, x]:
                    error += abs(_sample(reference, y + dy, x + dx) - _sample(picture, y, x))
                    count += 1
            if error <= tolerance * count:
                return True
    return False


class Blobs:
    """The blobs of a picture, given with its two motion-compensated references as one array."""

    def __init__(self, pictures: np.ndarray) -> None:
        self._pictures = pictures
        thresholds = SEED_LEVELS + SEED_DIFFERENCES * block_differences(pictures[1], pictures[2])
        self._taken = np.zeros(pictures[0].shape, bool)
        self._pixels = np.empty((pictures[0].size // MAX_SHARE_OF_PIXELS, 2), np.int32)
        table = np.zeros(MAX_BLOBS, BLOB)
        count = _find_blobs(pictures, thresholds.astype(np.intp), self._taken, self._pixels, table)
        self.table = table[: count if count < MAX_BLOBS else 0]

    def pixels(self, index: int) -> np.ndarray:
        """Return a blob's pixels, as rows of y and x."""
        first = self.table["first"][index]
        return self._pixels[first : first + self.table["area"][index]]

    def is_in_a_reference(self, index: int) -> bool:
        """Whether a blob is something that moved a little apart from its block."""
        pixels, blob = self.pixels(index), self.table[index]
        return any(is_nearby_in(self._pictures, n, self._taken, pixels, blob) for n in (1, 2))
