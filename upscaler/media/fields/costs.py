"""How far one frame's evidence contradicts each state. A cost of 1 is a plain contradiction.

`python -m benchmarks.cadence --vary` shows what changing each constant does.
"""

import math
from typing import NamedTuple

import numpy as np

from upscaler.media.fields.metrics import FieldMetrics
from upscaler.media.fields.states import REPEATING_STATES, STATES


class Ramp(NamedTuple):
    """A sign is absent at one value of its measure, and plain at another."""

    absent: float
    plain: float

    def __call__(self, value: float) -> float:
        absent, plain = self
        share = (value - absent) / (plain - absent)
        return 0.0 if share < 0 else 1.0 if share > 1 else share


# Mean squared differences, in 8-bit levels. Each is the size at which its measure counts half.
NOISE_FLOOR = 0.02
FAINT_COMBING = 0.1
STILL_SCENE = 2.0
FAINT_MOTION = 0.5
SLIGHT_MOTION = 6.0

# Of a pair of fields' difference above the least pair's, as a share of the greatest's.
PAIR_DIFFERS = Ramp(0.05, 0.5)
# Of contrasts, (a - b) / (a + b), between two differences.
IN_ORDER = Ramp(0.06, 0.26)
LOPSIDED = Ramp(0.08, 0.3)
JOINS_BACK = Ramp(0.3, 0.7)
REPEATS = Ramp(0.6, 0.9)
FAILS_TO_REPEAT = Ramp(0.6, 0)
# Of the zigzag, as a share of the change since the last frame.
COMBED = Ramp(0.008, 0.025)
CLEARLY_COMBED = Ramp(0.04, 0.1)
STRONGLY_COMBED = Ramp(0.08, 0.25)
# Of the logarithm of the change since the last frame over the change a frame before.
CUT = Ramp(math.log(1.5), math.log(6))

# Costs, and the shares of a cost that a sign carries.
STRONG_COMB_AGAINST_WHOLE, STRONG_COMB_FOR_VIDEO = 0.3, 0.5
JOIN_AGAINST_VIDEO, REPEAT_AGAINST_VIDEO = 0.6, 0.5
# Deinterlacing suits anything tolerably, whereas a wrong weave is combed.
MAX_COST_OF_VIDEO = 0.6
MISMATCH_AGAINST_SHIFT = 2.0
BEGINNING_MIXED, BEGINNING_REPEATS = 0.15, 1.2
DISCOUNT_AT_A_CUT = 1.0
PLAINLY = 0.6

# Ratios of differences between fields.
DETAIL_DISCOUNT = 2.0
BROKEN_WEAVE = 2.0
# Of the difference that all three pairs of fields share.
NOISE_SHARE = 0.85

_TINY = 1e-9
_MIXED = np.array([state.is_mixed for state in STATES], float)
_VIDEO = np.array([state.scan == "interlaced" for state in STATES])
_FIRST_REPEATING = STATES.index(REPEATING_STATES[0])
FILM = np.array([state.scan == "telecined" for state in STATES])


class Costs(NamedTuple):
    """Of each of STATES."""

    carrying_on: np.ndarray
    """If it follows from the last frame's."""
    beginning: np.ndarray


class _OrderedCosts(NamedTuple):
    whole: float
    video: float
    shifted: float
    bc: float
    cd: float
    dd: float
    unrelated: float
    """Of this frame's having nothing to do with the last."""

    def with_fields(self, weight: float, change: float) -> list[float]:
        """Interlaced, shifted, and the five phases of each telecine."""
        whole, video, shifted, bc, cd, dd, _ = self
        # In a still scene only noise contradicts a cadence, and that must not add up to end it.
        film = weight * change / (change + STILL_SCENE)
        shifted *= weight * change / (change + FAINT_MOTION)
        aa = bb = film * whole
        bc, cd, dd = film * bc, film * cd, film * dd
        return [weight * video, shifted, aa, bb, bc, cd, dd, aa, bb, bc, dd, aa]


def _contrast(a: float, b: float) -> float:
    return (a - b) / (a + b + _TINY)


def _if_top_first(
    metrics: FieldMetrics, detail: float, spread: float, change: float
) -> _OrderedCosts:
    """The last three are properties of `metrics` that are the same for both orders."""
    within, near, far, top_change, bottom_change, combing = metrics
    within_differs = PAIR_DIFFERS((within - detail) / spread)
    near_differs = PAIR_DIFFERS((near - detail) / spread)
    # Fields shot in this order put the far pair further apart, even once compression has
    # smeared the combing. Whole pictures leave the two pairs alike.
    order = _contrast(far, near)
    in_order, joins_back = IN_ORDER(order), JOINS_BACK(_contrast(within, near))
    second_repeats = _contrast(top_change, bottom_change)
    repeats = REPEATS(abs(second_repeats))
    # A long horizontal edge can mimic all the rest.
    combed, strongly = COMBED(combing / change), STRONGLY_COMBED(combing / change)

    # Noise parts even the two fields of one picture, so most of what all pairs share is taken off.
    # Without a comb, this may be a whole picture that creeps up or down.
    floor = NOISE_SHARE * detail
    through_noise = JOINS_BACK(_contrast(within - floor, near - floor))
    woven_back = max(joins_back, through_noise * CLEARLY_COMBED(combing / change))

    apart = within_differs + LOPSIDED(abs(order)) + STRONG_COMB_AGAINST_WHOLE * strongly
    whole = combed * combing / (combing + FAINT_COMBING) * apart
    like_video = combed * (in_order + STRONG_COMB_FOR_VIDEO * strongly)
    # Compression can erase the combing of slight motion, so its absence there proves little.
    video = max(1 - like_video, 0) * change / (change + SLIGHT_MOTION)
    video = video + JOIN_AGAINST_VIDEO * woven_back + REPEAT_AGAINST_VIDEO * repeats
    shifted = MISMATCH_AGAINST_SHIFT * near_differs + (1 - in_order) + (1 - woven_back)
    video, shifted = min(video, MAX_COST_OF_VIDEO), shifted + REPEAT_AGAINST_VIDEO * repeats
    bc, cd = near_differs + FAILS_TO_REPEAT(-second_repeats), near_differs
    dd = near_differs + within_differs + FAILS_TO_REPEAT(second_repeats)
    return _OrderedCosts(whole, video, shifted, bc, cd, dd, max(joins_back, repeats))


def frame_costs(metrics: FieldMetrics | None, last: FieldMetrics | None) -> Costs:
    if metrics is None:
        return Costs(np.zeros(len(STATES)), np.zeros(len(STATES)))
    detail, spread, change = metrics.detail, metrics.spread, metrics.change
    weight = spread / (spread + DETAIL_DISCOUNT * detail + NOISE_FLOOR)
    shared = detail, spread + _TINY, max(change, _TINY)
    top, bottom = _if_top_first(metrics, *shared), _if_top_first(metrics.mirrored(), *shared)
    whole = weight * top.whole
    with_fields = top.with_fields(weight, change) + bottom.with_fields(weight, change)
    carrying_on = np.array([whole, *with_fields, *[whole] * len(REPEATING_STATES)])
    # After a cut both fields change far more than they did a frame before.
    min_change = min(metrics.top_change, metrics.bottom_change)
    cut = CUT(math.log((min_change + 1) / (last.change + 1) if last else 1))
    unrelated = weight * max(top.unrelated, bottom.unrelated) + BEGINNING_MIXED * _MIXED
    beginning = np.minimum(carrying_on, unrelated) - DISCOUNT_AT_A_CUT * cut
    # Any frame after a repeat looks like a cut.
    beginning[_FIRST_REPEATING:] = whole + BEGINNING_REPEATS
    return Costs(carrying_on, beginning)


def is_plainly_video(metrics: FieldMetrics) -> bool:
    costs = frame_costs(metrics, None).carrying_on
    return costs[0] > costs[_VIDEO].min() + PLAINLY


def is_still(metrics: FieldMetrics | None) -> bool:
    return metrics is None or metrics.change < SLIGHT_MOTION


def breaks_weave(metrics: FieldMetrics | None, top_first: bool) -> bool:
    """Whether the first field is plainly not of the picture that the last frame ended with.
    That happens at a cut which by chance keeps the cadence."""
    if metrics is None:
        return False
    ordered = metrics if top_first else metrics.mirrored()
    near, far = ordered.top_to_last_bottom, ordered.bottom_to_last_top
    return near > far / BROKEN_WEAVE and near > BROKEN_WEAVE * ordered.within + SLIGHT_MOTION
