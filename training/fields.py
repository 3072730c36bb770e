"""Interlacing, and the good and bad ways of undoing it. Arrays begin with the frames' axis."""

import numpy as np

from upscaler.media import pixels
from upscaler.media.fields.rebuild import Deinterlacer
from upscaler.media.round_trip import as_av_frame
from upscaler.picture.frame import Planes


def woven(planes: np.ndarray) -> np.ndarray:
    """Make a frame of each two pictures, top field first."""
    frames = planes[0::2].copy()
    frames[..., 1::2, :] = planes[1::2, ..., 1::2, :]
    return frames


def deinterlaced(frames: list[Planes], subsampling: tuple[int, int]) -> list[Planes]:
    """Make a picture of each field, as the product does."""
    deinterlace, pictures = Deinterlacer(), [as_av_frame(planes, subsampling) for planes in frames]
    around = zip([pictures[0], *pictures], pictures, [*pictures[1:], pictures[-1]], strict=False)
    return [pixels.planes_of(field) for three in around for field in deinterlace(*three, True)]


def _along_edges(lines: list[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    """Edge-based line averaging: along the best of some directions, from two rows or from four."""
    reach, penalty, window = rng.integers(1, 4), rng.choice([0, 0, 1, 3]), rng.integers(3)
    slopes = sorted(range(-reach, reach + 1), key=abs)
    slanted = [
        [np.roll(line, slope * n, -1) for line, n in zip(lines, (3, 1, -1, -3), strict=True)]
        for slope in slopes
    ]
    errors = np.array([np.abs(above - below) for _, above, below, _ in slanted])
    errors = sum(np.roll(errors, n, -1) for n in range(-window, window + 1))
    errors[1:] += penalty
    between = _cubic if rng.random() < 0.6 else _linear
    return np.choose(errors.argmin(0), list(map(between, slanted)))


def _linear(lines: list[np.ndarray]) -> np.ndarray:
    return (lines[1] + lines[2]) / 2


def _cubic(lines: list[np.ndarray]) -> np.ndarray:
    return (9 * (lines[1] + lines[2]) - lines[0] - lines[3]) / 16


def with_a_field_dropped(
    planes: np.ndarray, interpolation: str, rng: np.random.Generator
) -> np.ndarray:
    """Make the odd rows from the even ones: linear, cubic or along edges."""
    kept = planes[..., 0::2, :]
    rows = np.arange(kept.shape[-2])
    lines = [kept[..., (rows + n).clip(0, rows[-1]), :] for n in (-1, 0, 1, 2)]
    result = planes.copy()
    if interpolation == "edges":
        result[..., 1::2, :] = _along_edges(lines, rng)
    else:
        result[..., 1::2, :] = (_cubic if interpolation == "cubic" else _linear)(lines)
    return result


def with_fields_blended(planes: np.ndarray) -> np.ndarray:
    """Mix each picture with the next, as averaging the rows of a woven frame does."""
    return (planes + np.concatenate([planes[1:], planes[-1:]])) / 2
