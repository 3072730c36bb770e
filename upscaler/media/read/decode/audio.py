"""Audio packets to samples of one format, with no gap or overlap on the timeline."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction

import av
import numpy as np

from upscaler.media.bitstream.audio import SELF_DESCRIBING, audio_config
from upscaler.media.read.demux.timeline import Packet
from upscaler.media.read.source import Source
from upscaler.picture.time import MILLISECOND, SECOND, to_ticks

# Timestamps are rounded and jitter; only a larger error is a real gap.
TOLERANCE, TOLERANCE_IF_EXACT = 25 * MILLISECOND, 5 * MILLISECOND
DV_RATES = 32000, 44100, 48000
# Each side gets its own channel whole, and the centre and a rear one at -3 dB.
SURROUND_GAIN = 1 / (1 + 2**0.5)


def silence(format: str, layout: str, rate: int, samples: int) -> av.AudioFrame:
    frame = av.AudioFrame(format, layout, samples)
    frame.sample_rate = rate
    for plane in frame.planes:
        plane.update(bytes(plane.buffer_size))
    return frame


def pcm_rate(packet: Packet) -> int | None:
    """DV's sound has no header. A change of rate shows only in how much of it a frame holds."""
    context = packet.av_packet.stream.codec_context
    if context.name != "pcm_s16le" or not (packet.duration and context.channels):
        return None
    implied = packet.av_packet.size / (2 * context.channels) * SECOND / packet.duration
    return next((rate for rate in DV_RATES if abs(implied / rate - 1) < 0.03), None)


class AudioDecoder:
    """Sample n of its output belongs at `start` plus n / `rate` seconds.

    If channels are `picked`, one or two by their numbers from 0, it takes only those.
    """

    def __init__(
        self,
        source: Source,
        format: str,
        layout: str,
        rate: int,
        start: int,
        picked: tuple[int, ...] = (),
    ) -> None:
        self._source, self._picked = source, picked
        self._others: dict[str, av.CodecContext] = {}
        self.rates: set[int] = set()
        """Those that it has met."""
        self.damaged = 0
        self.is_filling = False
        """Whether the frame that it has just given is silence of its own."""
        self.headroom = 1.0
        """The gain that keeps a mix of the latest channels into fewer from clipping."""
        self._target, self._rate, self._start = (format, layout, rate), rate, start
        self._samples, self._part = 0, 0
        self._resampler: av.AudioResampler | None = None
        self._resampling: object = None
        self._reached: int | None = None

    @property
    def position(self) -> int:
        return self._start + self._samples * SECOND // self._rate

    def push(self, packet: Packet) -> Iterator[av.AudioFrame]:
        av_packet = packet.av_packet
        stamp = av_packet.pts
        try:
            frames = self._decoded(packet)
        except av.FFmpegError:
            if self._samples:
                self.damaged += 1
            return
        time, begins_part = packet.time, packet.part != self._part
        tolerance = TOLERANCE_IF_EXACT if self._source.part(packet.part).is_mpeg else TOLERANCE
        if stamp is None and not packet.duration and self._reached is not None:
            # After a change of codec the demuxer cannot time the frames within a packet.
            time = self._reached
        if frames and stamp is not None and frames[0].pts is not None:
            # The decoder has skipped the encoder's priming.
            time += to_ticks(frames[0].pts - stamp, av_packet.time_base)
        for frame in frames:
            yield from self._placed(frame, time, 0 if begins_part else tolerance)
            begins_part, self._part = False, packet.part
            self._reached = time = time + frame.samples * SECOND // frame.sample_rate

    def _decoded(self, packet: Packet) -> list[av.AudioFrame]:
        """A broadcast may change its codec, and a tape its rate."""
        av_packet = packet.av_packet
        context = av_packet.stream.codec_context
        own = context.codec.canonical_name
        source = self._source.part(packet.part)
        if source.container == "mpegts" and own in SELF_DESCRIBING:
            form = audio_config(memoryview(av_packet))
            if form and form.codec != own:
                if form.codec not in self._others:
                    self._others[form.codec] = av.CodecContext.create(form.codec, "r")
                context = self._others[form.codec]
        if packet.decoded is None:
            packet.decoded = context.decode(av_packet)
        frames = packet.decoded
        rate = pcm_rate(packet) if av_packet.stream_index in source.header.dv_sample_rates else None
        for frame in frames:
            frame.sample_rate = rate or frame.sample_rate
            self.rates.add(frame.sample_rate)
        return [_channels_of(frame, self._picked) for frame in frames] if self._picked else frames

    def silence_until(self, time: int) -> Iterator[av.AudioFrame]:
        yield from self._silence((time - self.position) * self._rate // SECOND)

    def flush(self) -> Iterator[av.AudioFrame]:
        if self._resampler:
            resampler, self._resampler = self._resampler, None
            yield from self._counted(resampler.resample(None))

    def _placed(self, frame: av.AudioFrame, time: int, tolerance: int) -> Iterator[av.AudioFrame]:
        kind = frame.format.name, frame.layout.name, frame.sample_rate
        if self._resampler is None or kind != self._resampling:
            yield from self.flush()
            self._resampler, self._resampling = av.AudioResampler(*self._target), kind
            mixed = frame.layout.nb_channels > av.AudioLayout(self._target[1]).nb_channels
            self.headroom = SURROUND_GAIN if mixed else 1.0
        late = time - self.position
        error = late * self._rate // SECOND if abs(late) > tolerance or not self._samples else 0
        yield from self._silence(error)
        error = min(error, 0)
        frame.pts = None
        with suppress(av.FFmpegError):
            for converted in self._resampler.resample(frame):
                if converted.samples > -error:
                    yield from self._counted([part_of(converted, -error, converted.samples)])
                error = min(error + converted.samples, 0)

    def _silence(self, samples: int) -> Iterator[av.AudioFrame]:
        self.is_filling = True
        for first in range(0, samples, self._rate):
            yield from self._counted([silence(*self._target, min(samples - first, self._rate))])
        self.is_filling = False

    def _counted(self, frames: list[av.AudioFrame]) -> Iterator[av.AudioFrame]:
        for frame in frames:
            frame.pts, frame.time_base = self._samples, Fraction(1, self._rate)
            self._samples += frame.samples
            yield frame


def _channels_of(frame: av.AudioFrame, picked: tuple[int, ...]) -> av.AudioFrame:
    """A frame with too few channels gives its last in their place."""
    count = frame.layout.nb_channels
    samples = (
        frame.to_ndarray() if frame.format.is_planar else frame.to_ndarray().reshape(-1, count).T
    )
    chosen = samples[[min(channel, count - 1) for channel in picked]]
    layout = "mono" if len(picked) == 1 else "stereo"
    result = av.AudioFrame.from_ndarray(chosen, frame.format.planar.name, layout)
    result.sample_rate, result.pts = frame.sample_rate, frame.pts
    return result


def part_of(frame: av.AudioFrame, first: int, end: int) -> av.AudioFrame:
    if (first, end) == (0, frame.samples):
        return frame
    width = 1 if frame.format.is_planar else frame.layout.nb_channels
    samples = frame.to_ndarray()[:, first * width : end * width].copy()
    part = av.AudioFrame.from_ndarray(samples, frame.format.name, frame.layout.name)
    part.sample_rate, part.pts, part.time_base = (
        frame.sample_rate,
        frame.pts,
        frame.time_base or Fraction(1),
    )
    return part


def stereo_samples(packets: Iterable[Packet]) -> Iterator[np.ndarray]:
    """Decode one track's packets to arrays of two rows, passing over those that are damaged."""
    resampler = av.AudioResampler("fltp", "stereo")
    for packet in packets:
        with suppress(av.FFmpegError, ValueError):
            for frame in packet.av_packet.decode():
                yield from (each.to_ndarray() for each in resampler.resample(frame))
