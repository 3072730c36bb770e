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


def _along_edges(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Edge-based line averaging: along the best of three directions."""
    pairs = [(np.roll(above, n, -1), np.roll(below, -n, -1)) for n in (0, -1, 1)]
    errors = np.array([np.abs(upper - lower) for upper, lower in pairs])
    errors += np.roll(errors, 1, -1) + np.roll(errors, -1, -1)
    errors[1:] += 3
    return np.choose(errors.argmin(0), [(upper + lower) / 2 for upper, lower in pairs])


def with_a_field_dropped(planes: np.ndarray, interpolation: str) -> np.ndarray:
    """Make the odd rows from the even ones: linear, cubic or along edges."""
    kept = planes[..., 0::2, :]
    rows = np.arange(kept.shape[-2])
    far_above, below, far_below = (kept[..., (rows + n).clip(0, rows[-1]), :] for n in (-1, 1, 2))
    result = planes.copy()
    if interpolation == "edges":
        result[..., 1::2, :] = _along_edges(kept, below)
    elif interpolation == "cubic":
        result[..., 1::2, :] = (9 * (kept + below) - far_above - far_below) / 16
    else:
        result[..., 1::2, :] = (kept + below) / 2
    return result


def with_fields_blended(planes: np.ndarray) -> np.ndarray:
    """Mix each picture with the next, as averaging the rows of a woven frame does."""
    return (planes + np.concatenate([planes[1:], planes[-1:]])) / 2
