"""Decoded sound on its way to the device, kept in step with the clock."""

from collections import deque
from threading import Lock

import numpy as np

from upscaler.picture.time import MILLISECOND, SECOND
from upscaler.player.clock import Clock

RATE = 48_000
SAMPLE = SECOND // RATE
# Past this the device has stalled, and the sound rejoins the picture instead of pulling it back.
LOST = 200 * MILLISECOND


class Mixer:
    """`latency` is how long the device takes to play what it is given."""

    def __init__(
        self, clock: Clock, latency: int, layout: str = "stereo", channels: int = 2
    ) -> None:
        self.layout, self.channels = layout, channels
        self.volume, self.muted = 100, False
        self._clock, self._latency = clock, latency
        self._lock = Lock()
        self._blocks: deque[np.ndarray] = deque()
        self._start = self.end = 0
        self._in_step = False

    def restart(self, position: int) -> None:
        with self._lock:
            self._blocks.clear()
            self._start = self.end = position
            self._in_step = False

    def add(self, samples: np.ndarray) -> None:
        with self._lock:
            self._blocks.append(samples)
            self.end += len(samples) * SAMPLE

    def pull(self, count: int) -> np.ndarray:
        """The next `count` samples, for the device's thread."""
        out = np.zeros((count, self.channels), np.float32)
        with self._lock:
            if not self._clock.running:
                self._in_step = False
                return out
            due, wait = self._clock.now() + self._latency, 0
            if self._in_step and abs(self._start - due) <= LOST:
                self._clock.follow(self._start - self._latency)
            else:
                self._take((due - self._start) // SAMPLE)
                wait = max((self._start - due) // SAMPLE, 0)
            samples = self._take(count - wait)
            self._in_step = wait < count and sum(map(len, samples)) == count - wait
        if samples:
            joined = np.concatenate(samples)
            # Loudness follows the cube of the setting, as in mpv.
            out[wait : wait + len(joined)] = joined * (
                0 if self.muted else (self.volume / 100) ** 3
            )
        return out.clip(-1, 1)

    def _take(self, count: int) -> list[np.ndarray]:
        taken = []
        while count > 0 and self._blocks:
            block = self._blocks.popleft()
            if len(block) > count:
                self._blocks.appendleft(block[count:])
            taken.append(block[:count])
            self._start += len(taken[-1]) * SAMPLE
            count -= len(block)
        return taken
