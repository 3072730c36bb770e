"""The sound device. It pulls samples on a thread of its own, whatever the window is doing."""

import logging
import os
import sys
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from upscaler.picture.time import MILLISECOND
from upscaler.player.mixer import CHANNELS, RATE, Mixer

# Long enough to ride out a draw that holds the GIL.
PERIOD_MILLISECONDS, PERIODS = 25, 4
LATENCY = (PERIODS - 1) * PERIOD_MILLISECONDS * MILLISECOND
NULL_DEVICE_VARIABLE = "UPSCALER_NULL_SOUND"

log = logging.getLogger("upscaler")


@contextmanager
def _quietly() -> Iterator[None]:
    """ALSA prints a screenful when it finds no card."""
    if sys.platform != "linux":
        yield
        return
    kept = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)


def _samples(mixer: Mixer) -> Generator[np.ndarray | bytes, int, None]:
    count = yield b""
    while True:
        count = yield mixer.pull(count).tobytes()


def open_speaker(mixer: Mixer) -> Any:
    """A running device with a `close` method, or None, with a warning, if there is none."""
    import miniaudio

    null = bool(os.environ.get(NULL_DEVICE_VARIABLE))
    backends = [
        b for b in miniaudio.get_enabled_backends() if (b == miniaudio.Backend.NULL) == null
    ]
    try:
        with _quietly():
            device = miniaudio.PlaybackDevice(
                miniaudio.SampleFormat.FLOAT32,
                CHANNELS,
                RATE,
                PERIOD_MILLISECONDS,
                callback_periods=PERIODS,
                backends=sorted(backends, key=lambda backend: backend.value),
                app_name="upscaler",
            )
            samples = _samples(mixer)
            next(samples)
            device.start(samples)
    except miniaudio.MiniaudioError:
        log.warning("no sound device was found; playing without sound")
        return None
    return device
