"""How a frame's two fields differ from each other and from those of the frame before."""

from typing import NamedTuple

import numpy as np

COLUMNS, ROWS = 180, 120
SMALLEST_HEIGHT = 16
# In 8-bit levels. Smaller changes are mostly noise.
MOVING = 5.0


class Evidence(NamedTuple):
    """Mean squared differences over the parts that move, as shares of the whole picture."""

    within: float
    """Between this frame's fields."""
    top_to_last_bottom: float
    bottom_to_last_top: float
    top_change: float
    bottom_change: float
    zigzag: float
    """The part of `within` that alternates over five rows, as no mere edge or line does."""

    def mirrored(self) -> "Evidence":
        """With the fields' roles swapped, as bottom-field-first video needs."""
        return self._replace(
            top_to_last_bottom=self.bottom_to_last_top,
            bottom_to_last_top=self.top_to_last_bottom,
            top_change=self.bottom_change,
            bottom_change=self.top_change,
        )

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


def field_pictures(luma: np.ndarray, peak: int) -> np.ndarray:
    """Each field, reduced to the same few rows so that the two can be compared, and the zigzag."""
    samples = luma[: len(luma) // 2 * 2, :: max(luma.shape[1] // COLUMNS, 1)].astype(np.float32)
    count, step = len(samples) - 6, 2 * max(len(samples) // (2 * ROWS), 1)
    rows = [samples[offset : offset + count : step] for offset in range(7)]
    top = (rows[0] + rows[6] + 7 * (rows[2] + rows[4])) / 16
    bottom = (rows[1] + rows[5] + 2 * rows[3]) / 4
    teeth = np.stack([rows[2] - rows[1], rows[2] - rows[3], rows[4] - rows[3], rows[4] - rows[5]])
    zigzag = np.maximum(np.maximum(teeth.min(axis=0), -teeth.max(axis=0)), 0)
    return np.stack([top, bottom, zigzag]) * np.float32(255 / peak)


def compare(last: np.ndarray, current: np.ndarray) -> Evidence:
    changes = (current[:2] - last[:2]).reshape(2, -1)
    moving = np.maximum(*np.abs(changes)) > MOVING
    within = (current[0] - current[1]).ravel() * moving
    top, bottom = changes * moving
    zigzag = current[2].ravel() * moving
    differences = {
        "within": within,
        "top_to_last_bottom": within + bottom,
        "bottom_to_last_top": within - top,
        "top_change": top,
        "bottom_change": bottom,
        "zigzag": zigzag,
    }
    rows = np.stack(list(differences.values()))
    means = (np.einsum("ij,ij->i", rows, rows) / moving.size).tolist()
    return Evidence(**dict(zip(differences, means, strict=True)))
