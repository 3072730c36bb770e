"""The likeliest state of each frame, by the Viterbi algorithm over the frames' costs."""

from collections import deque
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from upscaler.media.fields.costs import FILM, Costs, frame_costs
from upscaler.media.fields.evidence import Evidence
from upscaler.media.fields.states import PROGRESSIVE, STATES, Scan, State
from upscaler.picture.time import SECOND

# A run of the algorithm remembers one or two of these spans, counted from the timeline's start.
# So a decision is the same wherever decoding began, if that was `MEMORY` before it.
SPAN = 8 * SECOND
MEMORY = 2 * SPAN + 2 * SECOND

# Costs are in frames that plainly contradict a cadence.
CHANGE_OF_SCAN, CHANGE_OF_PHASE = 4.0, 1.6
# Of starting with another scan than the expected one. A flag is a hint: with it, less will do.
FALSE_START, FALSE_START_IF_FLAGGED = 2.0, 0.5
# Of each frame of another scan or order. Quiet moments look progressive, and the frame rate
# should not flap in them.
UNEXPECTED, LEAVING_VIDEO, LEAVING_FILM = 0.004, 0.2, 0.1
# Of each frame of the other film cadence, which held pictures fit just as well.
OTHER_PULLDOWN = 0.03
_IMPOSSIBLE = 1e6

_FOLLOWS = np.array([[before.following == after for after in STATES] for before in STATES])
_ONLY_PHASE_DIFFERS = np.array(
    [[a._replace(phase=0) == b._replace(phase=0) for b in STATES] for a in STATES]
)
_HAS_FIELDS = np.array([state != PROGRESSIVE for state in STATES])


@dataclass(frozen=True)
class Expectation:
    """What the user insists on, and what to assume while nothing moves."""

    only_scan: Scan | None = None
    only_top_first: bool | None = None
    scan: Scan = "progressive"
    top_first: bool = True
    advanced: bool = False
    hinted: bool = False
    """Whether a flag says that there are fields."""

    def costs(self, unexpected: float) -> np.ndarray:
        def cost(state: State) -> float:
            ordered = state != PROGRESSIVE
            wrong_order = ordered and self.only_top_first not in (None, state.top_first)
            if wrong_order or self.only_scan not in (None, state.scan):
                return _IMPOSSIBLE
            other_order = ordered and state.top_first != self.top_first
            other_pulldown = state.scan == "telecined" and state.advanced != self.advanced
            return (
                unexpected * (state.scan != self.scan)
                + UNEXPECTED * other_order
                + OTHER_PULLDOWN * other_pulldown
            )

        return np.array([cost(state) for state in STATES])


class _Step(NamedTuple):
    time: int
    costs: Costs


class Cadence:
    def __init__(self, expectation: Expectation) -> None:
        self._expectation = expectation
        leaving = {"interlaced": LEAVING_VIDEO, "telecined": LEAVING_FILM}
        self._expected = expectation.costs(leaving.get(expectation.scan, UNEXPECTED))
        self._changes = np.where(_ONLY_PHASE_DIFFERS, CHANGE_OF_PHASE, CHANGE_OF_SCAN)
        self._steps: deque[_Step] = deque()
        self._origins: deque[list[int]] = deque()
        self._totals = np.zeros(len(STATES))
        self._last: Evidence | None = None

    def push(self, time: int, evidence: Evidence | None, ntsc: bool, whole: bool) -> None:
        """Only `ntsc` frames can be telecined, and a `whole` one is known to be progressive."""
        known = self._expected.copy()
        if self._expectation.only_scan is None:
            known[FILM] += 0 if ntsc else _IMPOSSIBLE
            known[_HAS_FIELDS] += _IMPOSSIBLE if whole else 0
        costs = frame_costs(evidence, self._last)
        self._last = evidence
        span = time // SPAN
        if not self._steps or self._steps[-1].time // SPAN != span:
            while self._steps and self._steps[0].time // SPAN < span - 1:
                self._steps.popleft()
            self._origins.clear()
            self._totals = self._expectation.costs(
                FALSE_START_IF_FLAGGED if self._expectation.hinted else FALSE_START
            )
            for step in self._steps:
                self._advance(step.costs)
        self._steps.append(_Step(time, Costs(costs.carrying_on + known, costs.beginning + known)))
        self._advance(self._steps[-1].costs)

    def latest(self, count: int) -> list[State]:
        """The likeliest states of the last `count` frames."""
        path = [int(self._totals.argmin())]
        for origins in islice(reversed(self._origins), count - 1):
            path.append(origins[path[-1]])
        return [STATES[index] for index in reversed(path)]

    def _advance(self, costs: Costs) -> None:
        ways = self._totals[:, None] + np.where(
            _FOLLOWS, costs.carrying_on, self._changes + costs.beginning
        )
        self._origins.append(ways.argmin(axis=0).tolist())
        self._totals = ways.min(axis=0)
        self._totals -= self._totals.min()
