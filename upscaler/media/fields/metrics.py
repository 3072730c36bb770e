"""How a frame's two fields differ from each other and from those of the frame before."""

import sys
from typing import NamedTuple

import numpy as np

from upscaler.picture.arithmetic import ceil_div

COLUMNS, ROWS = 180, 120
MIN_HEIGHT = 16
# In 8-bit levels. Smaller changes are mostly noise.
MOVING = 5.0
FRAMES_WORTH_LOADING_NUMBA, FRAMES_WORTH_COMPILING = 100, 400
LEVEL = 16
"""An 8-bit level in `field_pictures`, which are then whole numbers for 8-bit video."""


class FieldMetrics(NamedTuple):
    """Mean squared differences over the parts that move, as shares of the whole picture."""

    within: float
    """Between this frame's fields."""
    top_to_last_bottom: float
    bottom_to_last_top: float
    top_change: float
    bottom_change: float
    combing: float
    """The part of `within` that alternates over five rows, as no mere edge or line does."""

    def mirrored(self) -> "FieldMetrics":
        """With the fields' roles swapped, as bottom-field-first video needs."""
        within, top_to_last, bottom_to_last, top, bottom, combing = self
        return FieldMetrics(within, bottom_to_last, top_to_last, bottom, top, combing)

    @property
    def detail(self) -> float:
        """Fine vertical detail and noise add the same to all three differences between fields."""
        return min(self.within, self.top_to_last_bottom, self.bottom_to_last_top)

    @property
    def spread(self) -> float:
        return max(self.within, self.top_to_last_bottom, self.bottom_to_last_top) - self.detail

    @property
    def change(self) -> float:
        return max(self.top_change, self.bottom_change)


def kernels_are_worth_it(frames_seen: int) -> bool:
    """Decide between the kernels and NumPy, whose results are equal.

    The kernels are several times as fast, but a survey or a first frame is not worth loading
    Numba for, and no frame waits for them to be compiled.
    """
    if "numba" not in sys.modules and frames_seen < FRAMES_WORTH_LOADING_NUMBA:
        return False
    from upscaler.media.fields import metric_kernels

    return metric_kernels.are_cached() or (
        frames_seen >= FRAMES_WORTH_COMPILING and metric_kernels.compiling().done()
    )


def field_pictures(luma: np.ndarray, peak: int, compiled: bool = False) -> np.ndarray:
    """Each field, reduced to the same few rows so that the two can be compared, and the zigzag."""
    height, width = len(luma) // 2 * 2, luma.shape[1]
    step_x, count, step = max(width // COLUMNS, 1), height - 6, 2 * max(height // (2 * ROWS), 1)
    if compiled and peak == 255 and luma.strides[1] == 1:
        from upscaler.media.fields.metric_kernels import fill_pictures

        pictures = np.empty((3, ceil_div(count, step), ceil_div(width, step_x)), np.int16)
        fill_pictures(luma, step_x, step, pictures)
        return pictures
    samples: np.ndarray = luma[:height, ::step_x].astype(np.int16 if peak == 255 else np.float32)
    r0, r1, r2, r3, r4, r5, r6 = (samples[at : at + count : step].copy() for at in range(7))
    a, b, c, d = r2 - r1, r2 - r3, r4 - r3, r4 - r5
    least = np.minimum(np.minimum(a, b), np.minimum(c, d))
    most = np.maximum(np.maximum(a, b), np.maximum(c, d))
    zigzag = np.maximum(np.maximum(least, -most), np.zeros_like(least))
    pictures = np.stack([r0 + r6 + 7 * (r2 + r4), 4 * (r1 + r5 + 2 * r3), LEVEL * zigzag])
    return pictures if peak == 255 else pictures * np.float32(255 / peak)


def compare(last: np.ndarray, current: np.ndarray, compiled: bool = False) -> FieldMetrics:
    """Measure two frames' `field_pictures`. Only 8-bit ones may take the `compiled` way."""
    if compiled:
        from upscaler.media.fields.metric_kernels import mean_squares

        return FieldMetrics(*mean_squares(last, current, int(MOVING * LEVEL)))
    shape = len(FieldMetrics._fields), *current.shape[1:]
    differences = np.empty(shape, np.result_type(last, current))
    within, top_to_last_bottom, bottom_to_last_top, top, bottom, combing = differences
    changes = np.subtract(current[:2], last[:2], out=differences[3:5])
    moving = (np.maximum(*np.abs(changes)) > int(MOVING * LEVEL)).astype(differences.dtype)
    changes *= moving
    np.multiply(current[0] - current[1], moving, out=within)
    np.multiply(current[2], moving, out=combing)
    np.add(within, bottom, out=top_to_last_bottom)
    np.subtract(within, top, out=bottom_to_last_top)
    rows = differences.reshape(len(differences), -1).astype(float)
    sums = np.einsum("ij,ij->i", rows, rows)
    return FieldMetrics._make((sums / (LEVEL**2 * moving.size)).tolist())
