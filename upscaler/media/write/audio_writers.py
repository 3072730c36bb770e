"""Sound into the output, copied or converted."""

from contextlib import suppress
from functools import cached_property

import av
import numpy as np
from av.container import OutputContainer

from upscaler.errors import UsageError
from upscaler.media.read.decode.audio import AudioDecoder, part_of, silence
from upscaler.media.read.demux.timeline import MAX_INTERLEAVE_DELTA, Packet
from upscaler.media.read.source import Source
from upscaler.media.write.plan_audio import FILLABLE, has_no_layout
from upscaler.media.write.plan_tracks import TrackPlan
from upscaler.media.write.track_writer import TrackWriter
from upscaler.picture.time import FOREVER, SECOND, TimeRange

BITS_PER_CHANNEL = 96_000
_LAYOUTS = {1: "mono", 2: "stereo", 3: "3.0", 4: "quad", 5: "5.0", 6: "5.1", 7: "6.1", 8: "7.1"}
_FIRST_BYTES = {"ac3": 0x0B, "eac3": 0x0B, "mp2": 0xFF, "mp3": 0xFF}
MAX_PACKET_BYTES = 2**14


class GaplessAudioCopier(TrackWriter):
    """For discs and broadcasts. Their joins leave gaps and overlaps, and a player that counts
    samples would drift; so packets are laid end to end, within half a packet of their time."""

    def __init__(self, muxer: OutputContainer, template: av.AudioStream, span: TimeRange) -> None:
        super().__init__(muxer, muxer.add_stream_from_template(template), span)
        self._context = template.codec_context
        self._codec = self._context.codec.canonical_name
        self._next: int | None = None

    def push(self, packet: Packet) -> None:
        time, duration = packet.time, self._exact(packet.duration)
        if not self._span.start - duration // 2 <= time < self._span.end:
            return
        if not self._is_whole(packet.av_packet):
            # A recording may well begin in the middle of a packet.
            if self._next is not None:
                self.damaged += 1
            return
        if time <= self._span.start + duration // 2 and self._next is None:
            self._next = self._span.start
        if self._next is not None and duration:
            if time < self._next - duration // 2:
                return
            while time > self._next + duration // 2 and self._silence:
                self._write(self._silence[0], self._next, self._silence[1], is_filler=True)
                self._next += self._silence[1]
            if time <= self._next + duration // 2:
                time = self._next
        self._write(packet.av_packet, time, duration)
        self._next = time + duration

    def _is_whole(self, packet: av.Packet) -> bool:
        first = _FIRST_BYTES.get(self._codec)
        return first is None or (bytes(packet)[0] == first and packet.size <= MAX_PACKET_BYTES)

    def _exact(self, duration: int) -> int:
        """The container's 90 kHz clock cannot hold a 44.1 kHz packet's length."""
        rate = self._context.sample_rate
        return round(duration * rate / SECOND) * SECOND // rate

    @cached_property
    def _silence(self) -> tuple[bytes, int] | None:
        with suppress(av.FFmpegError):
            if self._codec in FILLABLE:
                encoder = av.CodecContext.create(self._codec, "w")
                assert isinstance(encoder, av.AudioCodecContext) and encoder.codec.audio_formats
                encoder.sample_rate, encoder.layout = (
                    self._context.sample_rate,
                    self._context.layout,
                )
                encoder.format, encoder.bit_rate = (
                    encoder.codec.audio_formats[0],
                    self._context.bit_rate or 0,
                )
                encoder.open()
                frame = silence(
                    encoder.format.name,
                    encoder.layout.name,
                    encoder.sample_rate,
                    encoder.frame_size,
                )
                packet, *_ = *encoder.encode(frame), *encoder.encode(None)
                return bytes(packet), encoder.frame_size * SECOND // encoder.sample_rate
        return None


def _possible(codec: str, bit_rate: int | None, channels: int) -> int | None:
    most = {"ac3": 640_000, "libopus": 256_000 * channels}.get(codec)
    if bit_rate and most and bit_rate > most:
        raise UsageError(f"--audio-bitrate can be at most {most // 1000}k for this {codec} track")
    return bit_rate


class AudioTranscoder(TrackWriter):
    """Decodes an audio track, and encodes it again."""

    def __init__(
        self,
        muxer: OutputContainer,
        source: Source,
        template: av.AudioStream,
        plan: TrackPlan,
        bit_rate: int | None,
        span: TimeRange,
    ) -> None:
        old, codec, channels = template.codec_context, plan.codec or plan.track.codec, plan.channels
        offered = av.Codec(codec, "w").audio_rates
        self._expected = source.header.dv_sample_rates.get(plan.track.index)
        self._has_parts = bool(source.parts)
        rate = max(self._expected or [plan.track.sample_rate])
        rate = rate if not offered or rate in offered else 48000
        self._mixes_down = channels == 2 < old.channels and not plan.picked
        is_lossless = codec == "flac" or codec.startswith("pcm_")
        layout = "4.0" if channels == 4 and codec == "aac" else _LAYOUTS.get(channels, "")
        keeps_layout = codec != "flac" or not has_no_layout(old)
        if is_lossless and channels == old.channels > 2 and keeps_layout:
            layout = old.layout.name
        stream = muxer.add_stream(codec, rate)
        assert isinstance(stream, av.AudioStream)
        self._encoder = stream
        stream.codec_context.layout = layout
        if codec == "flac":
            stream.codec_context.format = "s16" if old.format.bits <= 16 else "s32"
        elif not is_lossless:
            usual = min(BITS_PER_CHANNEL, 4 * rate) * channels
            stream.codec_context.bit_rate = _possible(codec, bit_rate, channels) or usual
        super().__init__(muxer, stream, span)
        self._decoder = AudioDecoder(
            source, stream.codec_context.format.name, layout, rate, span.start, plan.picked
        )
        self._samples_left = (
            FOREVER if span.end == FOREVER else (span.end - span.start) * rate // SECOND
        )

    def push(self, packet: Packet) -> None:
        # A moment of sound before the start settles the decoder.
        if self._span.start - SECOND <= packet.time < self._span.end:
            for frame in self._decoder.push(packet):
                self._encode(frame)
        self.damaged = self._decoder.damaged
        if self._expected and self._decoder.rates - self._expected:
            self.warning = "its rate changes midway, and was converted there"

    def reach(self, time: int) -> None:
        # A part may have no sound. Its silence must lie beside its pictures in the file.
        if self._has_parts and time < self._span.end:
            for frame in self._decoder.silence_until(time - MAX_INTERLEAVE_DELTA):
                self._encode(frame)

    def finish(self) -> None:
        for frame in self._decoder.flush():
            self._encode(frame)
        self._muxer.mux(self._encoder.encode(None))

    def _encode(self, frame: av.AudioFrame) -> None:
        if count := min(frame.samples, self._samples_left):
            self._samples_left -= count
            # FFmpeg keeps a mix of whole numbers from clipping by itself, but not one of floats.
            if self._mixes_down and frame.format.name.startswith("flt"):
                for plane in frame.planes:
                    np.frombuffer(plane, np.float32)[:] *= self._decoder.headroom  # type: ignore[call-overload]
            rate = self._encoder.rate
            if not self._decoder.is_filling:
                self.coverage.add_sound((frame.pts or 0) * SECOND // rate, count * SECOND // rate)
            self._muxer.mux(self._encoder.encode(part_of(frame, 0, count)))
