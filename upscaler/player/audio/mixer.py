"""Decoded sound on its way to the device, kept in step with the clock."""

from collections import deque
from threading import Lock

import numpy as np

from upscaler.media.tempo import Tempo
from upscaler.picture.time import MILLISECOND, SECOND
from upscaler.player.playback.clock import Clock

RATE = 48_000
SAMPLE = SECOND // RATE
# Past this the device has stalled, and the sound rejoins the picture instead of pulling it back.
RESYNC_THRESHOLD = 200 * MILLISECOND
# In samples: how much is stretched at a time.
STRETCHED_AT_ONCE = 1024


def _take(blocks: deque[np.ndarray], count: int) -> list[np.ndarray]:
    taken = []
    while count > 0 and blocks:
        block = blocks.popleft()
        if len(block) > count:
            blocks.appendleft(block[count:])
        taken.append(block[:count])
        count -= len(block)
    return taken


class Mixer:
    """`latency` is how long the device takes to play what it is given."""

    def __init__(
        self, clock: Clock, latency: int, layout: str = "stereo", channels: int = 2
    ) -> None:
        self.layout, self.channels = layout, channels
        self.volume, self.muted = 100, False
        self.delay = 0
        """How much later than its own time the sound is heard."""
        self._clock, self._latency = clock, latency
        self._lock = Lock()
        self._blocks: deque[np.ndarray] = deque()
        self._stretched: deque[np.ndarray] = deque()
        self._tempo: Tempo | None = None
        self._start = self._next = self.end = 0
        self._in_step_with: tuple[float, int] | None = None

    def restart(self, position: int) -> None:
        with self._lock:
            self._blocks.clear()
            self._start = self.end = position
            self._in_step_with = None

    def add(self, samples: np.ndarray) -> None:
        with self._lock:
            self._blocks.append(samples)
            self.end += len(samples) * SAMPLE

    def pull(self, count: int) -> np.ndarray:
        """The next `count` samples, for the device's thread."""
        out = np.zeros((count, self.channels), np.float32)
        with self._lock:
            if not self._clock.running:
                self._in_step_with = None
                return out
            speed, delay = timer = self._clock.speed, self.delay
            lead, step = round(self._latency * speed) - delay, round(SAMPLE * speed)
            due, wait = self._clock.now() + lead, 0
            if self._in_step_with == timer and abs(self._next - due) <= RESYNC_THRESHOLD * max(
                speed, 1
            ):
                self._clock.follow(self._next - lead)
            else:
                self._take((due - self._start) // SAMPLE)
                wait = max((self._start - due) // step, 0)
                self._next, self._tempo = self._start, None
                self._stretched.clear()
            samples = self._take(count - wait) if speed == 1 else self._at(speed, count - wait)
            self._next += (given := sum(map(len, samples))) * step
            self._in_step_with = timer if wait < count and given == count - wait else None
        if samples:
            # Loudness follows the cube of the setting, as in mpv.
            gain = 0 if self.muted else (self.volume / 100) ** 3
            out[wait : wait + given] = np.concatenate(samples) * gain
        return out.clip(-1, 1)

    def _take(self, count: int) -> list[np.ndarray]:
        taken = _take(self._blocks, count)
        self._start += sum(map(len, taken)) * SAMPLE
        return taken

    def _at(self, speed: float, count: int) -> list[np.ndarray]:
        while sum(map(len, self._stretched)) < count and self._blocks:
            self._tempo = self._tempo or Tempo(speed, self.layout, RATE)
            self._stretched += self._tempo.push(np.concatenate(self._take(STRETCHED_AT_ONCE)))
        return _take(self._stretched, count)
