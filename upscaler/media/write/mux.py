"""The output file: the new video, with the source's other tracks interleaved."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import av
from av.container import OutputContainer
from av.stream import Disposition, Stream

from upscaler.media.read.source import Source, Track
from upscaler.media.subtitles.subpicture import SpuHeader
from upscaler.media.timecode import moved_timecode
from upscaler.media.write import encode_video, patch_header
from upscaler.media.write.audio_writers import AudioTranscoder, GaplessAudioCopier
from upscaler.media.write.containers import Container
from upscaler.media.write.coverage import Coverage
from upscaler.media.write.plan_encoding import VideoEncoding
from upscaler.media.write.plan_tracks import COVER_TYPES, TrackPlan
from upscaler.media.write.subtitle_writers import PlainTextWriter, SubpictureWriter, SubtitleCopier
from upscaler.media.write.track_feeds import track_feeds
from upscaler.media.write.track_streams import TrackStreams
from upscaler.media.write.track_writer import TrackWriter
from upscaler.options.audio import AudioOptions
from upscaler.picture.time import MILLISECOND, TimeRange, from_ticks, to_ticks

log = logging.getLogger("upscaler")


@dataclass(frozen=True)
class OutputPlan:
    """All that is to be written: the container, the video's encoding and the tracks."""

    container: Container
    encoding: VideoEncoding
    tracks: list[TrackPlan]
    span: TimeRange
    audio_options: AudioOptions
    view: tuple[float, float, float, float]
    """The part of the stored picture that the output shows; see `SubpictureWriter`."""

    @property
    def carried(self) -> list[TrackPlan]:
        return [each for each in self.tracks if each.action in ("copy", "convert")]


@dataclass
class Written:
    """What an output's picture and each of its sound tracks cover."""

    picture: Coverage = field(default_factory=Coverage)
    sounds: list[tuple[Track, Coverage]] = field(default_factory=list)


class Writer:
    """Reads the other tracks itself, keeping just ahead of the video that it is given."""

    def __init__(
        self, muxer: OutputContainer, source: Source, plan: OutputPlan, stack: ExitStack
    ) -> None:
        self._muxer, self._source, self._plan = muxer, source, plan
        self.labelled: list[Track] = []
        """The tracks of picture, sound and subtitles, in the file's order."""
        self.written = Written()
        self._last_dts: int | None = None
        video = muxer.add_stream(
            plan.encoding.encoder,
            plan.encoding.rate,
            time_base=encode_video.time_base(plan.encoding),
        )
        assert isinstance(video, av.VideoStream)
        self._video, self.encoder_context = video, video.codec_context
        if video.codec_context.codec.canonical_name == "hevc" and plan.container.muxer in (
            "mp4",
            "mov",
        ):
            # Apple's players take HEVC only under this tag.
            video.codec_context.codec_tag = "hvc1"
        encode_video.start(video.codec_context, plan.encoding)
        self._label(video, source.video)
        self._track_writers: list[tuple[Track, TrackWriter]] = []
        self._writers_of: dict[int, list[TrackWriter]] = {}
        """By the index of the source's track."""
        tracks, delay = (
            [each.track for each in plan.carried],
            plan.audio_options.correction.audio_delay,
        )
        self._feeds = track_feeds(stack, source, tracks, plan.span.start, delay)
        streams = TrackStreams(source, stack)
        covers = [
            packet for each in plan.carried for packet in self._add(each, streams.of(each.track))
        ]
        muxer.metadata.update({**source.header.tags, **self._timecode()})
        self._add_chapters()
        muxer.start_encoding()
        muxer.mux(covers)

    @property
    def damaged(self) -> int:
        return sum(track_writer.damaged for _, track_writer in self._track_writers)

    @property
    def warnings(self) -> list[str]:
        return [
            f"{track}: {track_writer.warning}"
            for track, track_writer in self._track_writers
            if track_writer.warning
        ]

    def write(self, packets: Iterable[av.Packet]) -> None:
        """The video's times count from the start of the span."""
        base, file_base = encode_video.time_base(self._plan.encoding), self._video.time_base
        assert file_base
        for packet in packets:
            assert packet.pts is not None
            pts, dts = (
                to_ticks(t, base)
                for t in (packet.pts, packet.pts if packet.dts is None else packet.dts)
            )
            self._write_tracks_until(self._plan.span.start + dts)
            duration = to_ticks(packet.duration or 0, base)
            self.written.picture.add_picture(pts, duration)
            end = from_ticks(pts + duration, file_base)
            dts = from_ticks(dts, file_base)
            # Each chunk's encoder picks its first decoding times without knowing the last chunk's.
            self._last_dts = dts if self._last_dts is None else max(dts, self._last_dts + 1)
            packet.stream, packet.time_base, packet.dts = self._video, file_base, self._last_dts
            packet.pts = max(from_ticks(pts, file_base), self._last_dts)
            packet.duration = max(end - packet.pts, 1)
            self._muxer.mux(packet)

    def finish(self) -> None:
        self._write_tracks_until(self._plan.span.end)
        for _, track_writer in self._track_writers:
            track_writer.finish()

    def _timecode(self) -> dict[str, str]:
        """QuickTime and MP4 make a track of this tag."""
        timing, label = self._source.timing, self._source.header.timecode
        later = max(self._plan.span.start - timing.first_frame, 0)
        moved = label and moved_timecode(label, timing.rate, later, self._plan.encoding.rate)
        return {"timecode": moved} if moved else {}

    def _label(self, stream: Stream, track: Track) -> None:
        language = {"language": track.language} if track.language else {}
        room = patch_header.room_for_region(self._plan.container.muxer, track)
        stream.metadata.update(track.tags | language | room)
        stream.disposition = Disposition(track.disposition)
        self.labelled.append(track)

    def _write_tracks_until(self, time: int) -> None:
        for feed in self._feeds:
            for packet in feed.until(time):
                for track_writer in self._writers_of.get(packet.stream, ()):
                    track_writer.push(packet)
        for _, track_writer in self._track_writers:
            track_writer.reach(time)

    def _add(self, plan: TrackPlan, stream: Stream | None) -> list[av.Packet]:
        """Returns the packets that go straight after the header."""
        track, muxer = plan.track, self._muxer
        if track.kind == "attachment":
            assert isinstance(stream, av.stream.AttachmentStream)
            muxer.add_attachment(
                stream.name or "attachment",
                stream.mimetype or "application/octet-stream",
                stream.data,
            )
        elif stream and track.kind == "cover":
            return self._add_cover(track, stream)
        else:
            track_writer = self._track_writer(plan, stream)
            self._track_writers.append((track, track_writer))
            self._writers_of.setdefault(track.index, []).append(track_writer)
            self._label(track_writer.stream, track)
            if track.kind == "audio":
                self.written.sounds.append((track, track_writer.coverage))
        return []

    def _track_writer(self, plan: TrackPlan, stream: Stream | None) -> TrackWriter:
        muxer, span = self._muxer, self._plan.span
        if isinstance(stream, av.AudioStream):
            # DV's rate may change between the places tried. While it does not, this is a copy.
            if plan.action == "convert" or plan.track.index in self._source.header.dv_sample_rates:
                bit_rate = self._plan.audio_options.audio_bitrate
                return AudioTranscoder(muxer, self._source, stream, plan, bit_rate, span)
            if self._source.is_mpeg or self._source.parts:
                return GaplessAudioCopier(muxer, stream, span)
            return TrackWriter(muxer, muxer.add_stream_from_template(stream), span)
        if plan.action == "convert" or stream is None:
            return PlainTextWriter(muxer, plan.codec, span)
        if plan.track.codec == "dvd_subtitle":
            return SubpictureWriter(
                muxer, stream, SpuHeader(*self._source.subtitle_canvas), self._plan.view, span
            )
        return SubtitleCopier(muxer, muxer.add_stream_from_template(stream), span)

    def _add_cover(self, track: Track, stream: Stream) -> list[av.Packet]:
        home, index = self._source.home_of(track)
        with home.location.open() as demuxer:
            packet = av.Packet(bytes(next(demuxer.demux(demuxer.streams[index]))))
        kind = COVER_TYPES[track.codec]
        if self._plan.container.muxer == "matroska":
            self._muxer.add_attachment(
                track.tags.get("filename", f"cover.{kind}"), f"image/{kind}", bytes(packet)
            )
            return []
        packet.stream = self._muxer.add_stream_from_template(stream, opaque=True)
        packet.stream.disposition = Disposition.attached_pic
        packet.pts, packet.dts, packet.time_base = 0, 0, Fraction(1)
        return [packet]

    def _add_chapters(self) -> None:
        span = self._plan.span
        chapters: list[dict[str, object]] = []
        for chapter in self._source.timing.chapters if self._plan.container.chapters else ():
            start, end = (
                (min(max(time, span.start), span.end) - span.start) // MILLISECOND
                for time in chapter[:2]
            )
            if start < end or (
                chapter.end <= chapter.start and span.start <= chapter.start < span.end
            ):
                # MP4 leaves out a chapter that has no title.
                title = {"title": chapter.title or f"Chapter {len(chapters) + 1}"}
                times = {"start": start, "end": max(start, end), "time_base": Fraction(1, 1000)}
                chapters.append({"id": len(chapters) + 1, "metadata": title, **times})
        self._muxer.set_chapters(chapters)  # type: ignore[arg-type]


@contextmanager
def writing(
    path: Path, source: Source, plan: OutputPlan, rehearsal: bool = False
) -> Iterator[Writer]:
    """A `rehearsal` stops after the header."""
    with ExitStack() as stack:
        muxer = av.open(
            f"file:{path}",
            "w",
            format=plan.container.muxer,
            container_options=dict(plan.container.options),
        )
        try:
            writer = Writer(muxer, source, plan, stack)
            yield writer
            if not rehearsal:
                writer.finish()
        except BaseException:
            # The first error is the cause; closing would only add its own.
            with suppress(av.FFmpegError):
                muxer.close()
            raise
        muxer.close()
    if not rehearsal:
        patch_header.patch_header(path, plan.container.muxer, writer.labelled)
        for warning in writer.warnings:
            log.warning("%s", warning)
