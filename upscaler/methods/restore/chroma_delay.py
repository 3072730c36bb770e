"""Measuring how far chroma lies from luma, as it does on tape: late, and a line or two low.

Colour edges mostly lie on edges of luma. So the delay is the shift at which luma's gradient best
explains chroma's, block by block.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

BLOCK, BLOCKS_PER_FRAME, MIN_BLOCKS = 24, 24, 24
# In pixels. A smaller delay is within what the content of a scene can feign.
MIN_DELAY, MAX_DELAY = 0.75, 7
# Luma is blurred about as chroma is, or its fine texture would hide the edges.
_SMOOTHING = np.array([1, 4, 8, 10, 8, 4, 1], np.float32) / 36
_REACH = MAX_DELAY + len(_SMOOTHING) // 2
# Of chroma's gradient. Less is explained in a grey film, whose chroma is noise.
MIN_EXPLAINED_SHARE = 0.15
# In 8-bit levels a pixel. Weaker gradients count for less, and stronger ones for no more.
FAINT_GRADIENT = 0.5
BOOTSTRAP_ROUNDS, BOOTSTRAP_PERCENTILES = 64, (10, 50, 90)


def _explained_shares(luma: np.ndarray, chroma: np.ndarray) -> np.ndarray:
    """For the blocks with the strongest colour edges: by each delay along the rows."""
    rows, columns = len(luma) // BLOCK, (luma.shape[1] - 2 * _REACH - 1) // BLOCK
    if min(rows, columns) < 1:
        return np.empty((0, 2 * MAX_DELAY + 1))
    edges = np.diff(chroma)[:, : rows * BLOCK, _REACH:][..., : columns * BLOCK]
    edges = edges.reshape(2, rows, BLOCK, columns, BLOCK)
    strengths = np.einsum("cyixj,cyixj->yx", edges, edges)
    y, x = np.unravel_index(np.argsort(-strengths, None)[:BLOCKS_PER_FRAME], strengths.shape)
    windows = sliding_window_view(luma, (BLOCK, BLOCK + 2 * _REACH + 1))[y * BLOCK, x * BLOCK]
    smooth = sliding_window_view(np.diff(windows), len(_SMOOTHING), 2) @ _SMOOTHING
    delayed = sliding_window_view(smooth, BLOCK, 2)[:, :, ::-1]
    products = np.einsum("nidj,ncij->ndc", delayed, edges[:, y, :, x])
    floor = (FAINT_GRADIENT * BLOCK) ** 2
    powers = np.einsum("nidj,nidj->nd", delayed, delayed) + floor
    return np.square(products).sum(2) / powers / (strengths[y, x, None] + floor)


def _peak(shares: np.ndarray) -> float:
    """Place the highest of them between its neighbours, on a parabola."""
    at = int(shares.argmax())
    if at in (0, len(shares) - 1) or shares[at] < MIN_EXPLAINED_SHARE:
        return 0.0
    left, middle, right = shares[at - 1 : at + 2]
    return float(at - MAX_DELAY + (right - left) / (2 * (2 * middle - left - right) + 1e-12))


def _delay(shares: np.ndarray) -> float:
    """Return zero unless nearly every bootstrap sample of the blocks finds a delay."""
    if len(shares) < MIN_BLOCKS:
        return 0.0
    samples = np.random.default_rng(0).integers(len(shares), size=(BOOTSTRAP_ROUNDS, len(shares)))
    peaks = [_peak(shares[sample].mean(0)) for sample in samples]
    low, middle, high = np.percentile(peaks, BOOTSTRAP_PERCENTILES)
    return round(float(middle), 1) if low >= MIN_DELAY or high <= -MIN_DELAY else 0.0


def chroma_delay(pictures: Sequence[np.ndarray]) -> tuple[float, float]:
    """Measure pictures that are each Y, Cb and Cr at one size, in 8-bit levels."""
    if not pictures:
        return 0.0, 0.0
    across, down = (
        _delay(np.concatenate([_explained_shares(each[0], each[1:]) for each in turned]))
        for turned in (pictures, [picture.swapaxes(1, 2) for picture in pictures])
    )
    return across, down
