"""The position of playback. It runs by itself, and the sound steers it."""

import time
from collections.abc import Callable
from threading import Lock

from upscaler.picture.time import MILLISECOND, SECOND

# A sound device asks for samples at uneven moments, so each report corrects only a share.
CORRECTION_GAIN = 0.2
MAX_DRIFT = 20 * MILLISECOND


class Clock:
    """Gives the position of playback, at some speed."""

    def __init__(self, seconds: Callable[[], float] = time.perf_counter) -> None:
        self._seconds = seconds
        self._lock = Lock()
        self._position, self._since = 0, 0.0
        self.running = False
        self.speed = 1.0

    def now(self) -> int:
        with self._lock:
            return self._now()

    def stop_at(self, position: int | None = None) -> None:
        with self._lock:
            self._position, self.running = self._now() if position is None else position, False

    def run(self) -> None:
        with self._lock:
            if not self.running:
                self._since, self.running = self._seconds(), True

    def set_speed(self, speed: float) -> None:
        with self._lock:
            self._position, self._since, self.speed = self._now(), self._seconds(), speed

    def follow(self, heard: int) -> None:
        with self._lock:
            if self.running:
                error = heard - self._now()
                left = min(max(round(error * (1 - CORRECTION_GAIN)), -MAX_DRIFT), MAX_DRIFT)
                self._position += error - left

    def _now(self) -> int:
        if not self.running:
            return self._position
        return self._position + round((self._seconds() - self._since) * self.speed * SECOND)
