"""How far a job has come."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from upscaler.picture.time import SECOND

SECONDS_BETWEEN_REPORTS = 0.2


@dataclass(frozen=True)
class Progress:
    """What a `progress` callback receives. Times are in seconds."""

    frames: int
    """Frames finished, those of an interrupted run included."""
    position: float
    """How much of the video is finished."""
    duration: float | None
    """How much there is in all; None for a pipe."""
    fps: float
    """Frames a second in this run."""
    remaining: float | None
    """An estimate of the time left."""

    @property
    def fraction(self) -> float | None:
        """From 0 to 1."""
        return min(self.position / self.duration, 1.0) if self.duration else None


Callback = Callable[[Progress], object]


class ProgressMeter:
    """Counts frames, and calls back with the progress now and then."""

    def __init__(self, callback: Callback | None, duration: int | None) -> None:
        self._callback, self._duration = callback, duration
        self.frames = self._position = self._skipped_frames = self._skipped_ticks = 0
        self._started = time.monotonic()
        self._reported = float("-inf")

    def skip(self, frames: int, ticks: int) -> None:
        """Count work that an earlier run did."""
        self._skipped_frames += frames
        self._skipped_ticks += ticks

    def advance(self, frames: int, ticks: int) -> None:
        if frames == 1 and not self.frames:
            # The wait for a first frame is compiling and seeking, which says nothing of the rest.
            self._started = time.monotonic()
            self._reported = self._started - SECONDS_BETWEEN_REPORTS / 2
        self.frames += frames
        self._position += ticks
        if time.monotonic() - self._reported >= SECONDS_BETWEEN_REPORTS:
            self._report()

    def finish(self) -> Progress:
        self._duration = self._position + self._skipped_ticks
        return self._report()

    def _report(self) -> Progress:
        self._reported = time.monotonic()
        elapsed = max(self._reported - self._started, 1e-6)
        position, duration = self._position + self._skipped_ticks, self._duration
        progress = Progress(
            self.frames + self._skipped_frames,
            position / SECOND,
            duration / SECOND if duration else None,
            self.frames / elapsed,
            max(duration - position, 0) * elapsed / self._position
            if duration and self._position
            else None,
        )
        if self._callback:
            self._callback(progress)
        return progress
