"""Gives each decoded frame its cadence, once enough of the following frames have been seen."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from upscaler.media import pixels
from upscaler.media.decoded import Decoded
from upscaler.media.fields.cadence import Cadence, Expectation
from upscaler.media.fields.costs import breaks_weave, is_still
from upscaler.media.fields.evidence import SMALLEST_HEIGHT, Evidence, compare, field_pictures
from upscaler.media.fields.states import DD, PROGRESSIVE, State
from upscaler.picture.time import MILLISECOND, NTSC_FRAME, SECOND, is_ntsc

LOOK_AHEAD_FRAMES, LOOK_AHEAD = 30, 2 * SECOND
TALLEST_INTERLACED = 1152
# Fields never come slower than this, so a longer frame is a whole picture.
LONGEST_INTERLACED = SECOND // 9
# In frames. One long frame alone may only mark a join.
SHORTEST_PULLDOWN = 3


class Classified(NamedTuple):
    decoded: Decoded
    state: State
    pulled_down: bool = False
    """Soft telecine: a whole picture that is flagged to last two fields and three by turns."""
    after_cut: bool = False
    still: bool = False


def _lasts(decoded: Decoded | None, fields: int) -> bool:
    return (
        decoded is not None and abs(decoded.duration - fields * NTSC_FRAME // 2) < MILLISECOND // 10
    )


class Classifier:
    def __init__(self, expectation: Expectation, frame_duration: int) -> None:
        self._off = expectation.only_scan == "progressive"
        self._ntsc = is_ntsc(frame_duration)
        self._slow = frame_duration > LONGEST_INTERLACED and not expectation.only_scan
        self._cadence = Cadence(expectation)
        self._waiting: deque[tuple[Decoded, bool, Evidence | None]] = deque()
        self._last: Decoded | None = None
        self._pulled_down_run = 0
        self._fields: np.ndarray | None = None

    def push(self, decoded: Decoded | None) -> Iterator[Classified]:
        if decoded is None:
            yield from self._decide(len(self._waiting))
            return
        last = self._last
        long_now = _lasts(decoded, 3) and not _lasts(last, 3)
        pulled_down = self._ntsc and (long_now or (_lasts(decoded, 2) and _lasts(last, 3)))
        self._last, self._pulled_down_run = decoded, (self._pulled_down_run + 1) * pulled_down
        frame = decoded.frame
        fits = (
            SMALLEST_HEIGHT <= frame.height <= TALLEST_INTERLACED and frame.width >= SMALLEST_HEIGHT
        )
        if self._off or self._slow or not fits:
            yield from self._decide(len(self._waiting))
            yield Classified(decoded, PROGRESSIVE, pulled_down)
            return
        yield from self._decide(
            sum(old.time < decoded.time - LOOK_AHEAD for old, *_ in self._waiting)
        )
        fields = field_pictures(
            pixels.planes_of(frame)[0], pixels.layout_of(frame.format.name).peak
        )
        evidence = None
        if self._fields is not None and self._fields.shape == fields.shape and last:
            evidence = (
                compare(self._fields, fields) if last.duration <= LONGEST_INTERLACED else None
            )
        self._fields = fields
        whole = self._pulled_down_run >= SHORTEST_PULLDOWN
        self._cadence.push(decoded.time, evidence, self._ntsc, whole)
        self._waiting.append((decoded, pulled_down, evidence))
        yield from self._decide(len(self._waiting) - LOOK_AHEAD_FRAMES)

    def _decide(self, count: int) -> Iterator[Classified]:
        for state in self._cadence.latest(len(self._waiting))[:count] if count > 0 else ():
            decoded, pulled_down, evidence = self._waiting.popleft()
            cut = (state.is_mixed or state.phase == DD) and breaks_weave(evidence, state.top_first)
            yield Classified(
                decoded, state, pulled_down and state == PROGRESSIVE, cut, is_still(evidence)
            )
