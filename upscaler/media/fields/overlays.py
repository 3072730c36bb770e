"""Video that was laid over film, such as moving titles: finding it, and mending only its combs."""

import numpy as np

from upscaler.media.fields import costs
from upscaler.media.fields.metrics import LEVEL, MOVING, compare
from upscaler.media.fields.states import BC, FieldState
from upscaler.picture.frame import Planes

# In the samples of `field_pictures`, which are about four pixels apart.
PATCH = 8
# Of a patch, in 8-bit levels: the RMS change that coding noise does not explain in a field that
# should repeat, and the RMS zigzag that is worth a closer look.
UNREPEATED, COMBING = 14.0, 7.0
# In frames. A film cadence gives a chance to look twice in five.
LOOKED_AHEAD, HELD_FOR = 4, 4
# Of a block of pixels: the height of a comb's teeth in 8-bit levels, and how many make a comb.
BLOCK, TOOTH, MIN_TEETH = 8, 6, 3


def _in_levels(samples: np.ndarray) -> np.ndarray:
    return samples * np.float32(1 / LEVEL)


def _worst_patch(squares: np.ndarray) -> tuple[float, tuple[slice, slice]]:
    rows, columns = (side // PATCH for side in squares.shape)
    if not (rows and columns):
        return 0.0, np.s_[:, :]
    means = (
        squares[: rows * PATCH, : columns * PATCH].reshape(rows, PATCH, columns, PATCH).mean((1, 3))
    )
    y, x = (PATCH * int(at) for at in np.unravel_index(means.argmax(), means.shape))
    return float(means.max()) ** 0.5, np.s_[y : y + PATCH, x : x + PATCH]


def shows_video(last: np.ndarray, current: np.ndarray, state: FieldState) -> bool:
    """From two frames' `field_pictures`: whether some part moves with every field."""
    if state.repeats_a_field:
        field = int(state.top_first != (state.phase == BC))
        squares = np.square(_in_levels(current[field] - last[field]))
        # After a cut, all of it changes.
        return _worst_patch(squares)[0] > UNREPEATED and float(np.median(squares)) < MOVING**2
    if state.scan != "progressive":
        return False
    moving = np.abs(current[:2] - last[:2]).max(axis=0) > MOVING * LEVEL
    combing, area = _worst_patch(np.square(_in_levels(current[2])) * moving)
    return combing > COMBING and costs.is_plainly_video(compare(last[:, *area], current[:, *area]))


def _combed_blocks(luma: np.ndarray, other: np.ndarray, level: float) -> np.ndarray:
    """Where the rows zigzag and the picture changes, and the blocks around those."""
    steps = np.diff(luma.astype(np.int32), axis=0)
    teeth = np.stack([steps[:-3], -steps[1:-2], steps[2:-1], -steps[3:]])
    combed = np.maximum(teeth.min(axis=0), -teeth.max(axis=0)) > TOOTH * level
    changed = np.abs(luma.astype(np.int32) - other) > TOOTH * level
    combed &= changed[1:-3] | changed[2:-2] | changed[3:-1]
    padded = np.pad(combed, [(2, 2 + -len(luma) % BLOCK), (0, -luma.shape[1] % BLOCK)])
    blocks = padded.reshape(len(padded) // BLOCK, BLOCK, -1, BLOCK).sum((1, 3)) >= MIN_TEETH
    return np.lib.stride_tricks.sliding_window_view(np.pad(blocks, 1), (3, 3)).sum((2, 3)) > 0


def mend(woven: Planes, deinterlaced: Planes, subsampling: tuple[int, int], level: float) -> None:
    """Leaves in `deinterlaced` only the blocks where `woven` is combed."""
    blocks = _combed_blocks(woven[0], deinterlaced[0], level)
    for whole, mended in zip(woven, deinterlaced, strict=True):
        step_x, step_y = (1, 1) if whole.shape == woven[0].shape else subsampling
        mask = blocks.repeat(BLOCK // step_y, 0).repeat(BLOCK // step_x, 1)
        np.copyto(mended, whole, where=~mask[: len(whole), : whole.shape[1]])
