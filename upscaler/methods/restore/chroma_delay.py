"""Measuring how far chroma lies from luma, as it does on tape: late, and a line or two low.

Colour edges mostly lie on edges of luma. So the delay is the shift at which luma's gradient best
explains chroma's, block by block.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from upscaler.system.thread_pool import map_side_by_side

BLOCK, BLOCKS_PER_FRAME, MIN_PLACES = 32, 24, 16
# In pixels. A smaller delay is within what the content of a scene can feign.
MIN_DELAY, MAX_DELAY = 1.25, 7
# Of both gradients. Luma's fine texture and chroma's noise would hide the edges.
_SMOOTHING = np.hanning(15)[1:-1].astype(np.float32) / 7
ROWS_AVERAGED = 4
_MARGIN = MAX_DELAY + len(_SMOOTHING) // 2
# Of chroma's gradient. Less is explained in a grey film, whose chroma is noise.
MIN_EXPLAINED_SHARE = 0.06
# In 8-bit levels a pixel. Weaker gradients count for less, and stronger ones for no more.
FAINT_GRADIENT = 0.2
# An outline beside a colour makes a second peak. A true delay is reached with no dip from none.
MIN_SHARE_ON_THE_WAY = 0.97
BOOTSTRAP_ROUNDS, BOOTSTRAP_PERCENTILES = 64, (10, 50, 90)

Place = tuple[int, int]


def _smooth_gradient(windows: np.ndarray) -> np.ndarray:
    return sliding_window_view(np.diff(windows), len(_SMOOTHING), -1) @ _SMOOTHING


def _explained_shares(picture: np.ndarray) -> dict[Place, np.ndarray]:
    """For the blocks with the strongest colour edges: by each delay along the rows."""
    height, width = BLOCK // ROWS_AVERAGED, BLOCK + 2 * _MARGIN + 1
    if picture.shape[1] < BLOCK or picture.shape[2] < width:
        return {}
    rows = len(picture[0]) // ROWS_AVERAGED
    lines = [picture[:, row::ROWS_AVERAGED][:, :rows] for row in range(ROWS_AVERAGED)]
    picture = reduce(np.add, lines) / ROWS_AVERAGED
    windows = sliding_window_view(picture, (height, width), (1, 2))[:, ::height, ::BLOCK]
    coarse = np.diff(windows[1:, ..., _MARGIN:-_MARGIN:8])
    strengths = np.square(coarse).sum((0, 3, 4))
    y, x = np.unravel_index(np.argsort(-strengths, None)[:BLOCKS_PER_FRAME], strengths.shape)
    gradients = _smooth_gradient(windows[:, y, x])
    delayed = sliding_window_view(gradients[0], BLOCK, 2)[:, :, ::-1]
    edges = gradients[1:, ..., MAX_DELAY:-MAX_DELAY]
    floor = FAINT_GRADIENT**2 * BLOCK * height
    explained = np.square(np.einsum("nidj,cnij->ndc", delayed, edges)).sum(2)
    explained /= np.einsum("nidj,nidj->nd", delayed, delayed) + floor
    shares = explained / (np.square(edges).sum((0, 2, 3))[:, None] + floor)
    return dict(zip(zip(y, x, strict=True), shares, strict=True))


def _peak(shares: np.ndarray) -> float:
    """Place the highest of them between its neighbours, on a parabola."""
    at = int(shares.argmax())
    if at in (0, len(shares) - 1) or shares[at] < MIN_EXPLAINED_SHARE:
        return 0.0
    left, middle, right = shares[at - 1 : at + 2]
    return float(at - MAX_DELAY + (right - left) / (2 * (2 * middle - left - right) + 1e-12))


def _delay_along_rows(pictures: Sequence[np.ndarray]) -> float:
    """Return zero unless nearly every bootstrap sample of the places finds a delay."""
    # Each place counts once, or a still caption would seem to be much evidence.
    by_place = defaultdict(list)
    for shares_by_place in map_side_by_side(_explained_shares, pictures):
        for place, own in shares_by_place.items():
            by_place[place].append(own)
    if len(by_place) < MIN_PLACES:
        return 0.0
    shares = np.array([np.mean(own, 0) for own in by_place.values()])
    samples = np.random.default_rng(0).integers(len(shares), size=(BOOTSTRAP_ROUNDS, len(shares)))
    peaks = [_peak(shares[sample].mean(0)) for sample in samples]
    low, middle, high = np.percentile(peaks, BOOTSTRAP_PERCENTILES)
    on_the_way = shares.mean(0)[MAX_DELAY + np.linspace(0, middle, MAX_DELAY).round().astype(int)]
    if on_the_way.min() < MIN_SHARE_ON_THE_WAY * on_the_way[0]:
        return 0.0
    return round(float(middle), 1) if low >= MIN_DELAY or high <= -MIN_DELAY else 0.0


def _turned(picture: np.ndarray, delay: float) -> np.ndarray:
    """Undo a delay along the rows, to the nearest pixel, and transpose."""
    if round(delay):
        picture = np.concatenate([picture[:1], np.roll(picture[1:], -round(delay), 2)])
    return picture.swapaxes(1, 2)


def chroma_delay(pictures: Sequence[np.ndarray]) -> tuple[float, float]:
    """Measure pictures that are each Y, Cb and Cr at one size, in 8-bit levels."""
    # On a slanting edge one delay looks like the other, so the other is undone first.
    across = _delay_along_rows(pictures)
    down = _delay_along_rows([_turned(picture, across) for picture in pictures])
    if down:
        across = _delay_along_rows([_turned(p.swapaxes(1, 2), down) for p in pictures])
    return across, down
