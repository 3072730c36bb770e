"""The likeliest state of each frame, by the Viterbi algorithm over the frames' costs."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from upscaler.media.fields.costs import FILM, frame_costs
from upscaler.media.fields.metrics import FieldMetrics
from upscaler.media.fields.states import PROGRESSIVE, STATES, FieldState, Scan
from upscaler.picture.time import SECOND

# A run of the algorithm remembers one or two of these spans, counted from the timeline's start.
# So a decision is the same wherever decoding began, if that was `CADENCE_PREROLL` before it.
SPAN = 8 * SECOND
CADENCE_PREROLL = 2 * SPAN + 2 * SECOND
# Enough for a likely decision, after a seek or in a preview.
QUICK_CADENCE_PREROLL = SECOND // 2

# Costs are in frames that plainly contradict a cadence.
CHANGE_OF_SCAN, CHANGE_OF_PHASE = 4.0, 1.6
# Of starting with another scan than the expected one. A flag is a hint: with it, less will do.
FALSE_START, FALSE_START_IF_FLAGGED = 2.0, 0.5
# Of each frame of another scan or order. Quiet moments look progressive, and the frame rate
# should not flap in them.
UNEXPECTED, LEAVING_VIDEO, LEAVING_FILM, LEAVING_REPEATS = 0.004, 0.2, 0.1, 0.05
# Of each frame of the other film cadence, which held pictures fit just as well.
OTHER_PULLDOWN, OTHER_PERIOD = 0.03, 0.01
_IMPOSSIBLE = 1e6

# Rows are states, and columns the states before them. Each state follows from one.
_FOLLOWING = np.array([STATES.index(state.following) for state in STATES])
_FOLLOWS = np.flatnonzero(np.arange(len(STATES))[:, None] == _FOLLOWING)
_ROW_STARTS = np.arange(2 * len(STATES)).reshape(2, -1) * len(STATES)
_CADENCES = np.array([STATES.index(state._replace(phase=0)) for state in STATES])
_ONLY_PHASE_DIFFERS = _CADENCES[:, None] == _CADENCES
_NOT_PLAIN = np.array([state != PROGRESSIVE for state in STATES])


@cache
def _ruled_out(ntsc: bool, whole: bool) -> np.ndarray:
    """Costs that forbid telecine at other rates than NTSC's, and any cadence in a whole one."""
    costs = np.zeros(len(STATES))
    if not ntsc:
        costs[FILM] += _IMPOSSIBLE
    if whole:
        costs[_NOT_PLAIN] += _IMPOSSIBLE
    return costs


@dataclass(frozen=True)
class CadencePrior:
    """What the user insists on, and what to assume while nothing moves."""

    only_scan: Scan | None = None
    only_top_first: bool | None = None
    scan: Scan = "progressive"
    top_first: bool = True
    advanced: bool = False
    period: int = 5
    """Of a repeating cadence."""
    drops_repeats: bool = True
    hinted: bool = False
    """Whether a flag says that there are fields."""

    def costs(self, unexpected: float) -> np.ndarray:
        def cost(state: FieldState) -> float:
            ordered = state.has_fields
            wrong_order = ordered and self.only_top_first not in (None, state.top_first)
            if wrong_order or self.only_scan not in (None, state.scan):
                return _IMPOSSIBLE
            if state.scan == "repeating" and not self.drops_repeats:
                return _IMPOSSIBLE
            total = 0.0
            if state.scan != self.scan:
                total += unexpected
            if ordered and state.top_first != self.top_first:
                total += UNEXPECTED
            if state.scan == "telecined" and state.advanced != self.advanced:
                total += OTHER_PULLDOWN
            if state.scan == "repeating" and state.period != self.period:
                total += OTHER_PERIOD
            return total

        return np.array([cost(state) for state in STATES])


class CadenceDecoder:
    """Two runs go side by side: the one that decides, and the one that will in the next span."""

    def __init__(self, cadence: CadencePrior) -> None:
        self._forced = cadence.only_scan is not None
        leaving = {
            "interlaced": LEAVING_VIDEO,
            "telecined": LEAVING_FILM,
            "shifted": LEAVING_FILM,
            "repeating": LEAVING_REPEATS,
        }
        self._expected = cadence.costs(leaving.get(cadence.scan, UNEXPECTED))
        self._fresh = cadence.costs(FALSE_START_IF_FLAGGED if cadence.hinted else FALSE_START)
        self._changes = np.where(_ONLY_PHASE_DIFFERS, CHANGE_OF_PHASE, CHANGE_OF_SCAN)
        self._totals = np.zeros((2, len(STATES)))
        self._origins: list[list[list[int]]] = [[], []]
        """For each run, frame and state, the likeliest state before."""
        self._span: int | None = None
        self._last: FieldMetrics | None = None

    def push(
        self,
        time: int,
        metrics: FieldMetrics | None,
        repeat_costs: np.ndarray,
        ntsc: bool,
        whole: bool,
    ) -> None:
        """Add a frame. Only `ntsc` ones can be telecined; a `whole` one is known to be plain."""
        known = self._expected + repeat_costs
        if not self._forced:
            known = known + _ruled_out(ntsc, whole)
        costs = frame_costs(metrics, self._last)
        self._last = metrics
        if (span := time // SPAN) != self._span:
            follows = self._span == span - 1
            self._span = span
            self._totals = np.stack([self._totals[1] if follows else self._fresh, self._fresh])
            self._origins = [self._origins[1] if follows else [], []]
        self._advance(costs.carrying_on + known, costs.beginning + known)

    def latest(self, count: int) -> list[FieldState]:
        """The likeliest states of the last `count` frames."""
        path = [int(self._totals[0].argmin())]
        for origins in self._origins[0][:-count:-1]:
            path.append(origins[path[-1]])
        return [STATES[index] for index in reversed(path)]

    def _advance(self, carrying_on: np.ndarray, beginning: np.ndarray) -> None:
        steps = self._changes + beginning[:, None]
        steps.put(_FOLLOWS, carrying_on)
        ways = self._totals[:, None] + steps
        best = ways.argmin(2)
        for origins, newest in zip(self._origins, best.tolist(), strict=True):
            origins.append(newest)
        self._totals = ways.take(best + _ROW_STARTS)
        self._totals -= np.minimum.reduce(self._totals, 1, keepdims=True)
