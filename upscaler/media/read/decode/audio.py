"""Audio packets to samples of one format, with no gap or overlap on the timeline."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import av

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
    """Sample n of its output belongs at `start` plus n / `rate` seconds."""

    def __init__(self, source: Source, format: str, layout: str, rate: int, start: int) -> None:
        self._source = source
        self._others: dict[str, av.CodecContext] = {}
        self.rates: set[int] = set()
        """Those that it has met."""
        self.damaged = 0
        self.headroom = 1.0
        """The gain that keeps a mix of the latest channels into fewer from clipping."""
        self._target, self._rate, self._start = (format, layout, rate), rate, start
        self._samples, self._tolerance = 0, TOLERANCE_IF_EXACT if source.is_mpeg else TOLERANCE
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
        time = packet.time
        if stamp is None and not packet.duration and self._reached is not None:
            # After a change of codec the demuxer cannot time the frames within a packet.
            time = self._reached
        if frames and stamp is not None and frames[0].pts is not None:
            # The decoder has skipped the encoder's priming.
            time += to_ticks(frames[0].pts - stamp, av_packet.time_base)
        for frame in frames:
            yield from self._placed(frame, time)
            self._reached = time = time + frame.samples * SECOND // frame.sample_rate

    def _decoded(self, packet: Packet) -> list[av.AudioFrame]:
        """A broadcast may change its codec, and a tape its rate."""
        av_packet = packet.av_packet
        context = av_packet.stream.codec_context
        own = context.codec.canonical_name
        if self._source.container == "mpegts" and own in SELF_DESCRIBING:
            form = audio_config(memoryview(av_packet))
            if form and form.codec != own:
                if form.codec not in self._others:
                    self._others[form.codec] = av.CodecContext.create(form.codec, "r")
                context = self._others[form.codec]
        frames = context.decode(av_packet)
        rate = pcm_rate(packet) if packet.stream in self._source.header.dv_sample_rates else None
        for frame in frames:
            frame.sample_rate = rate or frame.sample_rate
            self.rates.add(frame.sample_rate)
        return frames

    def flush(self) -> Iterator[av.AudioFrame]:
        if self._resampler:
            resampler, self._resampler = self._resampler, None
            yield from self._counted(resampler.resample(None))

    def _placed(self, frame: av.AudioFrame, time: int) -> Iterator[av.AudioFrame]:
        kind = frame.format.name, frame.layout.name, frame.sample_rate
        if self._resampler is None or kind != self._resampling:
            yield from self.flush()
            self._resampler, self._resampling = av.AudioResampler(*self._target), kind
            mixed = frame.layout.nb_channels > av.AudioLayout(self._target[1]).nb_channels
            self.headroom = SURROUND_GAIN if mixed else 1.0
        late = time - self.position
        error = (
            late * self._rate // SECOND if abs(late) > self._tolerance or not self._samples else 0
        )
        while error > 0:
            yield from self._counted([silence(*self._target, min(error, self._rate))])
            error -= min(error, self._rate)
        frame.pts = None
        with suppress(av.FFmpegError):
            for converted in self._resampler.resample(frame):
                if converted.samples > -error:
                    yield from self._counted([part_of(converted, -error, converted.samples)])
                error = min(error + converted.samples, 0)

    def _counted(self, frames: list[av.AudioFrame]) -> Iterator[av.AudioFrame]:
        for frame in frames:
            frame.pts, frame.time_base = self._samples, Fraction(1, self._rate)
            self._samples += frame.samples
            yield frame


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
