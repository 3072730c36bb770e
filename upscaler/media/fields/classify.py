"""Gives each decoded frame its cadence, once enough of the following frames have been seen."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from upscaler.media import pixels
from upscaler.media.decoded import DecodedFrame
from upscaler.media.fields import overlays
from upscaler.media.fields.cadence import CadenceDecoder, CadencePrior
from upscaler.media.fields.costs import breaks_weave, is_still
from upscaler.media.fields.metrics import (
    MIN_HEIGHT,
    FieldMetrics,
    compare,
    field_pictures,
    kernels_are_worth_it,
)
from upscaler.media.fields.repeats import RepeatEvidence
from upscaler.media.fields.states import PROGRESSIVE, FieldState
from upscaler.picture.time import MILLISECOND, NTSC_FRAME, SECOND, is_ntsc

LOOK_AHEAD_FRAMES, LOOK_AHEAD = 30, 2 * SECOND
MAX_INTERLACED_HEIGHT = 1152
# Fields never come slower than this, so a longer frame is a whole picture.
MAX_INTERLACED_DURATION = SECOND // 9
# In frames. One long frame alone may only mark a join.
MIN_PULLDOWN_FRAMES = 3


class ClassifiedFrame(NamedTuple):
    """A decoded frame with its place in a cadence."""

    decoded: DecodedFrame
    state: FieldState
    pulled_down: bool = False
    """Soft telecine: a whole picture that is flagged to last two fields and three by turns."""
    after_cut: bool = False
    still: bool = False
    overlaid: bool = False
    """Video has been seen over its whole pictures."""
    is_repeat: bool = False
    """It shows nothing that the frame before did not."""


@dataclass
class _Waiting:
    decoded: DecodedFrame
    pulled_down: bool
    metrics: FieldMetrics | None
    last_fields: np.ndarray | None
    fields: np.ndarray
    is_repeat: bool
    _verdicts: dict[FieldState, bool] = field(default_factory=dict)

    def shows_video(self, state: FieldState) -> bool:
        """Progressive pictures are suspected only if they are flagged interlaced."""
        if self.metrics is None or self.last_fields is None or state.scan == "repeating":
            return False
        if state == PROGRESSIVE and not (
            self.decoded.frame.interlaced_frame and self.metrics.combing
        ):
            return False
        if state not in self._verdicts:
            self._verdicts[state] = overlays.shows_video(self.last_fields, self.fields, state)
        return self._verdicts[state]


def _lasts(decoded: DecodedFrame | None, fields: int) -> bool:
    return (
        decoded is not None and abs(decoded.duration - fields * NTSC_FRAME // 2) < MILLISECOND // 10
    )


class CadenceClassifier:
    """Measures frames as they come, and gives them out with their states a little later."""

    def __init__(self, cadence: CadencePrior, frame_duration: int) -> None:
        self._off = cadence.only_scan == "progressive"
        self._ntsc = is_ntsc(frame_duration)
        self._slow = frame_duration > MAX_INTERLACED_DURATION and not cadence.only_scan
        self._cadence = CadenceDecoder(cadence)
        self._repeats = RepeatEvidence()
        self._waiting: deque[_Waiting] = deque()
        self._since_video = overlays.HELD_FOR
        self._last: DecodedFrame | None = None
        self._pulled_down_run = 0
        self._frames_seen, self._has_kernels = 0, False
        self._fields: np.ndarray | None = None

    def push(self, decoded: DecodedFrame | None) -> Iterator[ClassifiedFrame]:
        if decoded is None:
            yield from self._decide(len(self._waiting))
            return
        last = self._last
        long_now = _lasts(decoded, 3) and not _lasts(last, 3)
        pulled_down = self._ntsc and (long_now or (_lasts(decoded, 2) and _lasts(last, 3)))
        self._last = decoded
        self._pulled_down_run = self._pulled_down_run + 1 if pulled_down else 0
        frame = decoded.frame
        fits = MIN_HEIGHT <= frame.height <= MAX_INTERLACED_HEIGHT and frame.width >= MIN_HEIGHT
        if self._off or self._slow or not fits:
            yield from self._decide(len(self._waiting))
            yield ClassifiedFrame(decoded, PROGRESSIVE, pulled_down)
            return
        due = decoded.time - LOOK_AHEAD
        if self._waiting and self._waiting[0].decoded.time < due:
            yield from self._decide(sum(old.decoded.time < due for old in self._waiting))
        peak = pixels.layout_of(frame.format.name).peak
        compiled = peak == 255 and self._takes_kernels()
        fields = field_pictures(decoded.planes[0], peak, compiled)
        metrics = None
        if self._fields is not None and self._fields.shape == fields.shape and last:
            same_depth = last.frame.format.name == frame.format.name
            if last.duration <= MAX_INTERLACED_DURATION:
                metrics = compare(self._fields, fields, compiled and same_depth)
        last_fields, self._fields = self._fields, fields
        whole = self._pulled_down_run >= MIN_PULLDOWN_FRAMES
        repeat_costs, is_repeat = self._repeats.push(metrics)
        self._cadence.push(decoded.time, metrics, repeat_costs, self._ntsc, whole)
        self._waiting.append(
            _Waiting(decoded, pulled_down, metrics, last_fields, fields, is_repeat)
        )
        yield from self._decide(len(self._waiting) - LOOK_AHEAD_FRAMES)

    def _takes_kernels(self) -> bool:
        self._frames_seen += 1
        self._has_kernels = self._has_kernels or kernels_are_worth_it(self._frames_seen)
        return self._has_kernels

    def _decide(self, count: int) -> Iterator[ClassifiedFrame]:
        states = self._cadence.latest(len(self._waiting)) if count > 0 else []
        for index, state in enumerate(states[:count]):
            coming = zip(self._waiting, states[index : index + overlays.LOOKED_AHEAD], strict=False)
            seen = any(waiting.shows_video(own) for waiting, own in coming)
            self._since_video = 0 if seen else self._since_video + 1
            waiting = self._waiting.popleft()
            joins_back = state.is_mixed or state.repeats_a_field
            yield ClassifiedFrame(
                waiting.decoded,
                state,
                pulled_down=waiting.pulled_down and state == PROGRESSIVE,
                after_cut=joins_back and breaks_weave(waiting.metrics, state.top_first),
                still=is_still(waiting.metrics),
                overlaid=self._since_video < overlays.HELD_FOR,
                is_repeat=waiting.is_repeat,
            )
