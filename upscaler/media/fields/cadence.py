"""The likeliest cadence of each frame, by the Viterbi algorithm over the evidence.

Telecine makes five frames of film pictures A to D. With the earlier field first they hold
AA, BB, BC, CD and DD: phases 0 to 4. A shifted picture has one field in each of two frames.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np

from upscaler.media.fields.evidence import Evidence
from upscaler.picture.time import SECOND

Scan = Literal["progressive", "interlaced", "telecined", "shifted"]

# A run of the algorithm remembers one or two of these spans, counted from the timeline's start.
# So a decision is the same wherever decoding began, if that was `MEMORY` before it.
SPAN = 8 * SECOND
MEMORY = 2 * SPAN + 2 * SECOND

# Costs are in frames that plainly contradict a cadence.
CHANGE_OF_SCAN, CHANGE_OF_PHASE, AT_A_CUT = 4.0, 1.6, 1.0
UNEXPECTED = 0.004
# Quiet moments look progressive, and the frame rate should not flap in them.
LOYALTY: dict[Scan, float] = {"interlaced": 0.2, "telecined": 0.1}
IMPOSSIBLE = 1e6
# Mean squared differences, in 8-bit levels.
NOISE_FLOOR, FAINT, STILL, SLIGHT = 0.02, 0.1, 2.0, 6.0


class State(NamedTuple):
    scan: Scan
    top_first: bool = True
    phase: int = 0

    @property
    def following(self) -> "State":
        return self._replace(phase=(self.phase + 1) % 5) if self.scan == "telecined" else self

    @property
    def is_mixed(self) -> bool:
        """Whether the frame's fields are of different moments."""
        return self.scan in ("interlaced", "shifted") or self.phase in (2, 3)


PROGRESSIVE = State("progressive")
STATES = [PROGRESSIVE] + [
    state
    for top_first in (True, False)
    for state in (
        State("interlaced", top_first),
        State("shifted", top_first),
        *(State("telecined", top_first, phase) for phase in range(5)),
    )
]
_FOLLOWS = np.array([[before.following == after for after in STATES] for before in STATES])
_CHANGES = np.array(
    [[CHANGE_OF_PHASE if a[:2] == b[:2] else CHANGE_OF_SCAN for b in STATES] for a in STATES]
)
_MIXED = np.array([state.is_mixed for state in STATES])
_FILM = np.array([state.scan == "telecined" for state in STATES])


@dataclass(frozen=True)
class Expectation:
    """What the user insists on, and what to assume while nothing moves."""

    only_scan: Scan | None = None
    only_top_first: bool | None = None
    scan: Scan = "progressive"
    top_first: bool = True
    confidence: float = 2.0
    """The cost of starting with another scan."""

    def costs(self, unexpected: float) -> np.ndarray:
        def cost(state: State) -> float:
            ordered = state != PROGRESSIVE
            wrong_order = ordered and self.only_top_first not in (None, state.top_first)
            if wrong_order or self.only_scan not in (None, state.scan):
                return IMPOSSIBLE
            other_order = ordered and state.top_first != self.top_first
            return unexpected * (state.scan != self.scan) + UNEXPECTED * other_order

        return np.array([cost(state) for state in STATES])


def _ramp(value: float, zero: float, one: float) -> float:
    return min(max((value - zero) / (one - zero), 0.0), 1.0)


def _contrast(a: float, b: float) -> float:
    return (a - b) / (a + b + 1e-9)


def _ordered_costs(evidence: Evidence) -> tuple[float, list[float], float]:
    """If the top field is first: the cost of a whole picture, of each state with fields, and
    of this frame's being unrelated to the last."""
    within, near, far, first_change, second_change, zigzag = evidence
    # Fine vertical detail and noise add the same to the three differences between fields.
    base = min(within, near, far)
    spread = max(within, near, far) - base + 1e-9
    within_differs, near_differs = (_ramp((x - base) / spread, 0.05, 0.5) for x in (within, near))
    # Fields shot in this order put the far pair further apart, even once compression has
    # smeared the combing. Whole pictures leave the two pairs alike.
    order = _contrast(far, near)
    in_order, lopsided = _ramp(order, 0.06, 0.26), _ramp(abs(order), 0.08, 0.3)
    joins_back = _ramp(_contrast(within, near), 0.3, 0.7)
    repeat = _contrast(first_change, second_change)
    repeats_either = _ramp(abs(repeat), 0.6, 0.9)
    change = max(first_change, second_change, 1e-9)
    strongly = _ramp(zigzag / change, 0.08, 0.25)
    # A long horizontal edge can mimic all the rest.
    combed = _ramp(zigzag / change, 0.008, 0.025)
    whole = combed * zigzag / (zigzag + FAINT) * (within_differs + lopsided + 0.3 * strongly)
    # Compression can erase the combing of slight motion, so its absence there proves little.
    unlike_video = max(1 - combed * (in_order + 0.5 * strongly), 0) * change / (change + SLIGHT)
    states = [
        # Deinterlacing suits anything tolerably, whereas a wrong weave is combed.
        min(unlike_video + 0.6 * joins_back + 0.5 * repeats_either, 0.6),
        2 * near_differs + (1 - in_order) + (1 - joins_back) + 0.5 * repeats_either,
        whole,
        whole,
        near_differs + _ramp(repeat, -0.6, 0),
        near_differs,
        near_differs + within_differs + _ramp(repeat, 0.6, 0),
    ]
    return whole, states, max(joins_back, repeats_either)


def frame_costs(evidence: Evidence | None, last: Evidence | None) -> tuple[np.ndarray, np.ndarray]:
    """Each state's cost if it carries on from the last frame, and if it begins here."""
    if evidence is None:
        return np.zeros(len(STATES)), np.zeros(len(STATES))
    base = min(evidence[:3])
    spread = max(evidence[:3]) - base
    weight = spread / (spread + 2 * base + NOISE_FLOOR)
    whole, top_first, related = _ordered_costs(evidence)
    _, bottom_first, related_mirrored = _ordered_costs(evidence.mirrored())
    carrying_on = weight * np.array([whole, *top_first, *bottom_first])
    # In a still scene only noise contradicts a cadence, and that must not add up to end it.
    change = max(evidence[3:5])
    carrying_on[_FILM] *= change / (change + STILL)
    # After a cut both fields change far more than they did a frame before.
    growth = (min(evidence[3:5]) + 1) / (max(last[3:5]) + 1) if last else 1
    cut = _ramp(math.log(growth), math.log(1.5), math.log(6))
    beginning = np.minimum(carrying_on, weight * max(related, related_mirrored) + 0.15 * _MIXED)
    return carrying_on, beginning - AT_A_CUT * cut


def breaks_weave(evidence: Evidence | None, top_first: bool) -> bool:
    """Whether the first field is plainly not of the picture that the last frame ended with.
    That happens at a cut which by chance keeps the cadence."""
    if evidence is None:
        return False
    within, near, far, *_ = evidence if top_first else evidence.mirrored()
    return near > far / 2 and near > 2 * within + SLIGHT


class _Step(NamedTuple):
    time: int
    carrying_on: np.ndarray
    beginning: np.ndarray


class Cadence:
    def __init__(self, expectation: Expectation) -> None:
        self._expectation = expectation
        self._expected = expectation.costs(LOYALTY.get(expectation.scan, UNEXPECTED))
        self._steps: deque[_Step] = deque()
        self._origins: deque[list[int]] = deque()
        self._totals = np.zeros(len(STATES))
        self._last: Evidence | None = None

    def push(self, time: int, evidence: Evidence | None, ntsc: bool, whole: bool) -> None:
        """Only `ntsc` frames can be telecined, and a `whole` one is known to be progressive."""
        known = self._expected.copy()
        if self._expectation.only_scan is None:
            known[_FILM] += 0 if ntsc else IMPOSSIBLE
            known[1:] += IMPOSSIBLE if whole else 0
        carrying_on, beginning = frame_costs(evidence, self._last)
        self._last = evidence
        span = time // SPAN
        if not self._steps or self._steps[-1].time // SPAN != span:
            while self._steps and self._steps[0].time // SPAN < span - 1:
                self._steps.popleft()
            self._origins.clear()
            self._totals = self._expectation.costs(self._expectation.confidence)
            for step in self._steps:
                self._advance(step)
        self._steps.append(_Step(time, carrying_on + known, beginning + known))
        self._advance(self._steps[-1])

    def latest(self, count: int) -> list[State]:
        """The likeliest states of the last `count` frames."""
        path = [int(self._totals.argmin())]
        for origins in islice(reversed(self._origins), count - 1):
            path.append(origins[path[-1]])
        return [STATES[index] for index in reversed(path)]

    def _advance(self, step: _Step) -> None:
        ways = self._totals[:, None] + np.where(
            _FOLLOWS, step.carrying_on, _CHANGES + step.beginning
        )
        self._origins.append(ways.argmin(axis=0).tolist())
        self._totals = ways.min(axis=0)
        self._totals -= self._totals.min()
