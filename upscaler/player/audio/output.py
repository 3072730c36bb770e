"""The sound device. It pulls samples on a thread of its own, whatever the window is doing."""

import logging
import os
from collections.abc import Generator
from contextlib import suppress
from typing import Any, NamedTuple

import miniaudio
import numpy as np
from miniaudio import Backend, ffi, lib

from upscaler.picture.time import MILLISECOND
from upscaler.player.audio.mixer import RATE, Mixer
from upscaler.player.playback.clock import Clock
from upscaler.system.host import libraries_silenced

NULL_DEVICE_VARIABLE = "UPSCALER_NULL_SOUND"
PERIODS = 4


class Buffering(NamedTuple):
    """In milliseconds. The buffer must ride out a draw that holds the GIL."""

    period: int
    latency: int


USUAL = Buffering(25, (PERIODS - 1) * 25)
# These keep about one period, however many are asked for.
BUFFERING = {
    Backend.PULSEAUDIO: Buffering(100, 75),
    Backend.COREAUDIO: Buffering(50, 50),
    Backend.JACK: Buffering(25, 25),
}

# miniaudio's numbers for the speakers, in the order of FFmpeg's layouts.
_FRONT, _CENTRE_AND_BASS, _BACK, _SIDE = (2, 3), (4, 5), (6, 7), (11, 12)
_SPEAKERS = {
    "stereo": _FRONT,
    "quad": _FRONT + _BACK,
    "5.1": _FRONT + _CENTRE_AND_BASS + _BACK,
    "5.1(side)": _FRONT + _CENTRE_AND_BASS + _SIDE,
    "7.1": _FRONT + _CENTRE_AND_BASS + _BACK + _SIDE,
}
_PULSE_MAP_AS_ALSA = 1

log = logging.getLogger("upscaler")


def layout_for(offered: int, wanted: int, backend: Backend) -> str:
    """From the channels of the device and of the sound."""
    if wanted <= 2 or offered < 4:
        return "stereo"
    if offered < 6:
        return "quad"
    if min(offered, wanted) > 6 and offered >= 8:
        return "7.1"
    return "5.1" if backend in (Backend.PULSEAUDIO, Backend.ALSA) else "5.1(side)"


def _default_channels(backend: Backend) -> int:
    """ALSA's default claims every number, so the least that is offered counts."""
    devices, info = miniaudio.Devices([backend]), ffi.new("ma_device_info*")
    lib.ma_context_get_device_info(devices._context, lib.ma_device_type_playback, ffi.NULL, info)
    formats = (info.nativeDataFormats[index] for index in range(info.nativeDataFormatCount))
    return min((format.channels for format in formats), default=0)


class _Device(miniaudio.PlaybackDevice):
    """Names its speakers. Unasked, miniaudio gives PulseAudio an order that has no bass."""

    def __init__(self, backend: Backend, layout: str, period: int) -> None:
        self._speakers = ffi.new("ma_channel[]", _SPEAKERS[layout])
        super().__init__(
            miniaudio.SampleFormat.FLOAT32,
            len(self._speakers),
            RATE,
            period,
            callback_periods=PERIODS,
            backends=[backend],
            app_name="upscaler",
        )

    def _make_context(self, *arguments: Any) -> Any:
        """The only call between the making of the settings and their use."""
        self._devconfig.playback.pChannelMap = self._speakers
        self._devconfig.pulse.channelMap = _PULSE_MAP_AS_ALSA
        return super()._make_context(*arguments)


def _samples(mixer: Mixer) -> Generator[np.ndarray | bytes, int, None]:
    count = yield b""
    while True:
        count = yield mixer.pull(count).tobytes()


def open_audio_output(clock: Clock, channels: int) -> tuple[Any, Mixer] | None:
    """A running device with a `close` method, for sound of so many channels, and the mixer that
    feeds it. None, with a warning, if there is no device."""
    null = bool(os.environ.get(NULL_DEVICE_VARIABLE))
    backends = (b for b in miniaudio.get_enabled_backends() if (b == Backend.NULL) == null)
    for backend in sorted(backends, key=lambda backend: backend.value):
        with suppress(miniaudio.MiniaudioError), libraries_silenced():
            period, latency = BUFFERING.get(backend, USUAL)
            layout = layout_for(_default_channels(backend), channels, backend)
            mixer = Mixer(clock, latency * MILLISECOND, layout, len(_SPEAKERS[layout]))
            device = _Device(backend, layout, period)
            next(samples := _samples(mixer))
            device.start(samples)
            return device, mixer
    log.warning("no sound device was found; playing without sound")
    return None
