"""Counting frames and timing them."""

import time
from collections import deque
from dataclasses import dataclass, field

RECENT_SECONDS = 2


@dataclass
class Summary:
    """What `play` prints at its end, for all the files of a run."""

    frames_shown: int = 0
    frames_dropped: int = 0
    fps: float = 0.0


@dataclass
class FrameCounter:
    """Adds each file to a summary. Its rate leaves out pauses and the time between files."""

    summary: Summary = field(default_factory=Summary)
    intervals: int = 0
    seconds: float = 0.0

    def add(self, shown: int, dropped: int, seconds: float) -> None:
        self.intervals += max(shown - 1, 0)
        self.seconds += seconds
        self.summary.frames_shown += shown
        self.summary.frames_dropped += dropped
        self.summary.fps = self.intervals / self.seconds if self.seconds else 0.0


@dataclass
class FrameTimer:
    """Measures the recent frame rate, and the time that drawing a frame takes."""

    _frames: deque[tuple[float, float]] = field(default_factory=deque)

    def note(self, began: float) -> None:
        self._frames.append((began, time.perf_counter() - began))

    def figures(self) -> tuple[float, float]:
        """Return frames a second, and milliseconds a frame."""
        frames = self._frames
        while frames and frames[0][0] < time.perf_counter() - RECENT_SECONDS:
            frames.popleft()
        if len(frames) < 2:
            return 0, 0
        rate = (len(frames) - 1) / (frames[-1][0] - frames[0][0])
        drawing = sum(seconds for _, seconds in frames) / len(frames)
        return rate, 1000 * drawing
