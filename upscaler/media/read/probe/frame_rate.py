"""A video's frame rate from its timestamps, which may be coarse, jitter and have gaps."""

import statistics
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from upscaler.picture.time import NTSC_FRAME, SECOND

_COMMON_RATES = [Fraction(n * 1000, 1001) for n in (24, 30, 60)] + [
    Fraction(n) for n in range(1, 121)
]
# Shares of a frame's time. 24 and 25 frames a second are twice this far apart.
SAME_RATE = 0.02
JITTER = 0.25
# Fewer long steps than this may be evenly spaced by chance.
MIN_RHYTHM_STEPS = 3


def _is_soft_telecine(steps: Sequence[int]) -> bool:
    """NTSC frames that last two fields and three by turns."""
    pairs = [2 * (a + b) / NTSC_FRAME for a, b in pairwise(steps) if abs(a - b) > NTSC_FRAME / 3]
    return sum(abs(fields - 5) < 0.1 for fields in pairs) >= len(steps) / 3


def _period(steps: Sequence[int], tick: int) -> float:
    """A step that is a tick off the usual one is either rounding or a lost frame. Rounding comes
    in a rhythm, and losses do not."""
    usual = statistics.median_low(steps)
    others = [n for n, step in enumerate(steps) if tick / 2 < abs(step - usual) < 1.5 * tick]
    gaps = [b - a for a, b in pairwise([-1, *others, len(steps)])]
    inner = gaps[1:-1] or [0]
    typical = statistics.median_low(inner)
    steady = sum(abs(gap - typical) <= 1 for gap in inner) >= 0.8 * len(inner)
    rhythmic = len(others) >= MIN_RHYTHM_STEPS and steady and max(gaps) <= 2 * typical + 1
    slack = max(JITTER * usual, 1.5 * tick) if rhythmic else JITTER * usual
    return statistics.fmean(step for step in steps if abs(step - usual) <= slack)


def measured_rate(times: Sequence[int], declared: Sequence[Fraction], tick: int) -> Fraction | None:
    """A header's rate is believed only if the times bear it out. None if they are too few."""
    steps = [b - a for a, b in pairwise(sorted(set(times)))]
    if len(steps) < 3:
        return None
    if tick < NTSC_FRAME // 4 and _is_soft_telecine(steps):
        return Fraction(30000, 1001)
    period = _period(steps, tick)
    for rate in (*declared, min(_COMMON_RATES, key=lambda rate: abs(SECOND / rate - period))):
        if abs(SECOND / rate - period) <= SAME_RATE * period:
            return rate
    return min(Fraction(SECOND / period).limit_denominator(100), Fraction(1000)) or None
