"""Decoded audio on its way to the device, kept in step with the clock."""

from collections import deque
from collections.abc import Iterable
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


def _length(blocks: Iterable[np.ndarray]) -> int:
    return sum(len(block) for block in blocks)


class Mixer:
    """Queues decoded samples, and gives the device those that the clock makes due.

    While the device keeps up, the samples run on without a gap and the clock follows them. After
    a seek, a pause, an underrun or a change of speed or delay, the samples rejoin the clock.

    Args:
        latency: how long the device takes to play what it is given.
    """

    def __init__(
        self, clock: Clock, latency: int, layout: str = "stereo", channels: int = 2
    ) -> None:
        self.layout, self.channels = layout, channels
        self.volume = 100
        self.muted = False
        self.delay = 0
        """How much later than its own time the audio is heard."""
        self.side: int | None = None
        """The one channel that is to be heard on both sides."""
        self._clock = clock
        self._latency = latency
        self._lock = Lock()
        self._queue: deque[np.ndarray] = deque()
        self._queue_time = 0
        """The time of the queue's first sample."""
        self._stretched: deque[np.ndarray] = deque()
        self._tempo: Tempo | None = None
        self._output_time = 0
        """The time of the next sample that the device gets."""
        self._in_sync = False
        self._pace = (1.0, 0)
        """The speed and the delay of the last pull."""

    @property
    def end(self) -> int:
        """The time up to which samples have been added."""
        with self._lock:
            return self._queue_time + _length(self._queue) * SAMPLE

    def restart(self, position: int) -> None:
        """Empty the queue. The next samples that are added begin at this time."""
        with self._lock:
            self._queue.clear()
            self._queue_time = position
            self._in_sync = False

    def add(self, samples: np.ndarray) -> None:
        with self._lock:
            self._queue.append(samples)

    def pull(self, count: int) -> np.ndarray:
        """Return the next `count` samples. The device's thread calls this."""
        out = np.zeros((count, self.channels), np.float32)
        with self._lock:
            if not self._clock.running:
                self._in_sync = False
                return out
            speed = self._clock.speed
            silence = self._synchronise(speed, self.delay)
            wanted = count - silence
            blocks = self._take(wanted) if speed == 1 else self._take_stretched(wanted, speed)
            given = _length(blocks)
            self._output_time += given * round(SAMPLE * speed)
            self._in_sync = wanted > 0 and given == wanted
        if blocks:
            # Loudness follows the cube of the setting, as in mpv.
            gain = 0 if self.muted else (self.volume / 100) ** 3
            out[silence : silence + given] = np.concatenate(blocks) * gain
        return out.clip(-1, 1)

    def _synchronise(self, speed: float, delay: int) -> int:
        """Steer the clock or rejoin it. Return how many silent samples come before the queue's."""
        lead = round(self._latency * speed) - delay
        due = self._clock.now() + lead
        same_pace = self._pace == (speed, delay)
        self._pace = speed, delay
        near = abs(self._output_time - due) <= RESYNC_THRESHOLD * max(speed, 1)
        if self._in_sync and same_pace and near:
            self._clock.follow(self._output_time - lead)
            return 0
        late = (due - self._queue_time) // SAMPLE
        self._take(late)
        self._output_time = self._queue_time
        self._tempo = None
        self._stretched.clear()
        return max((self._queue_time - due) // round(SAMPLE * speed), 0)

    def _take(self, count: int) -> list[np.ndarray]:
        taken = _take(self._queue, count)
        self._queue_time += _length(taken) * SAMPLE
        return taken

    def _take_stretched(self, count: int, speed: float) -> list[np.ndarray]:
        while _length(self._stretched) < count and self._queue:
            self._tempo = self._tempo or Tempo(speed, self.layout, RATE)
            self._stretched += self._tempo.push(np.concatenate(self._take(STRETCHED_AT_ONCE)))
        return _take(self._stretched, count)
