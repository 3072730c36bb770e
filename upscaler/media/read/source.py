"""What is known of a source before it is played or converted."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from av.stream import Disposition

from upscaler.errors import UsageError
from upscaler.media.bitstream.transport_stream import Channel
from upscaler.media.read.demux.key_frame_index import KeyFrameIndex
from upscaler.media.read.demux.location import Location
from upscaler.media.read.demux.timeline import TrackKind
from upscaler.picture.frame import Margins, Size
from upscaler.picture.orientation import Orientation
from upscaler.picture.time import SECOND, format_time

# The 8x8 block codecs without a deblocking filter, which `restore:source=compressed` is for.
MPEG_DCT_CODECS = {
    "mpeg1video",
    "mpeg2video",
    "mpeg4",
    "msmpeg4v2",
    "msmpeg4v3",
    "h263",
    "flv1",
    "wmv1",
    "wmv2",
}


CAPTIONS = -1
# By the height of a DVD's video. Its subpictures are of full size, however narrow that is.
_DVD_CANVASES = {lines // n: Size(720, lines) for lines in (480, 576) for n in (1, 2)}

_ROLES = {
    Disposition.comment: "commentary",
    Disposition.visual_impaired: "described",
    Disposition.forced: "forced",
    Disposition.hearing_impaired: "hard of hearing",
}


@dataclass(frozen=True)
class Track:
    """One stream of a source, or one from outside its file."""

    index: int
    """Its stream in the demuxer, CAPTIONS, or below that a key of `Source.external_files`."""
    kind: TrackKind
    number: int
    """Among the tracks of its kind, from 1."""
    codec: str
    language: str | None = None
    tags: dict[str, str] = field(default_factory=dict)
    disposition: int = 0
    detail: str = ""
    usable: bool = True
    regional: str | None = None
    """The language with its region or script, such as pt-BR."""
    channels: int = 0
    sample_rate: int = 0
    setup: bytes = b""
    """What a decoder needs besides the packets."""
    parts_differ: bool = False
    """In a joined source, its packets do not all fit one header."""

    @property
    def is_external(self) -> bool:
        return self.index < 0

    @property
    def is_default(self) -> bool:
        return bool(self.disposition & (Disposition.default | Disposition.forced))

    @property
    def roles(self) -> list[str]:
        return [name for flag, name in _ROLES.items() if self.disposition & flag]

    def __str__(self) -> str:
        title = self.tags.get("title") or self.tags.get("filename")
        facts = filter(
            None, (self.codec, self.detail, self.regional or self.language, title and f'"{title}"')
        )
        return f"{self.kind} {self.number} ({', '.join(facts)})"


class Chapter(NamedTuple):
    """A titled range of the timeline."""

    start: int
    end: int
    title: str


class Edit(NamedTuple):
    """A stretch of the file that an ordered edition plays."""

    start: int
    end: int


@dataclass(frozen=True)
class ExternalFile:
    """Subtitles from another file. Text is held here, tidied and in UTF-8."""

    path: Path
    digest: str
    format: str
    text: bytes = b""
    pictures: Path | None = None
    stream: int = 0


@dataclass(frozen=True, kw_only=True)
class Header:
    """A container's format, its own tracks and its tags."""

    container: str
    tracks: tuple[Track, ...]
    video: Track
    video_is_obvious: bool = True
    """It is the one that the header alone points to."""
    tags: Mapping[str, str]
    timecode: str | None = None
    """Of the first frame."""
    channels: tuple[Channel, ...] = ()
    """Of a broadcast that was recorded whole."""
    channel: int | None = None
    """The chosen one of several, from 1."""
    dv_sample_rates: Mapping[int, set[int]] = field(default_factory=dict)
    """DV's rate may change with any frame. These are those seen in each stream."""


@dataclass(frozen=True, kw_only=True)
class PictureInfo:
    """What the header and the first frame say of the picture."""

    siting: str
    top_field_first: bool
    pixel_aspect: Fraction | None
    """Set where the container overrules the bitstream."""
    container_crop: Margins
    """Once the first frame has been seen, of the upright picture."""
    aspect_note: str = ""
    flagged_interlaced: bool = False
    fields_apart: bool = False
    """Each field comes from the decoder as a picture of its own."""
    orientation: Orientation = field(default_factory=Orientation)
    stored_size: Size = field(default_factory=lambda: Size(0, 0))
    side_data: Mapping[str, bytes] = field(default_factory=dict)
    """Of the first frame, by FFmpeg's names."""


@dataclass(frozen=True, kw_only=True)
class Timing:
    """A source's timeline. Times count from `origin`, the earliest picture or sound."""

    has_timestamps: bool
    tick: int
    """The resolution of the video's timestamps."""
    rate: Fraction = Fraction(25)
    origin: int = 0
    first_frame: int = 0
    stated_duration: int | None = None
    stated_video_end: int | None = None
    index: KeyFrameIndex | None = None
    """Made where the stated duration cannot be trusted."""
    chapters: tuple[Chapter, ...] = ()
    edits: tuple[Edit, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Part:
    """One of the sources that a joined one plays in turn."""

    source: "Source"
    start: int
    end: int
    indices: Mapping[int, int]
    """For each of its tracks' indices, that of the joined source's track."""


@dataclass(frozen=True, kw_only=True)
class Source:
    """All that is known of an input before it is played or converted. `open_source` makes it."""

    location: Location
    header: Header
    picture: PictureInfo
    timing: Timing
    external_tracks: tuple[Track, ...] = ()
    """Closed captions and subtitle files."""
    external_files: Mapping[int, ExternalFile] = field(default_factory=dict)
    caption_channel: int = 1
    notes: tuple[str, ...] = ()
    """Whatever was guessed, left out or not understood."""
    parts: tuple[Part, ...] = ()
    """If it is joined. Its location and its picture are then those of the first."""

    def part(self, number: int) -> "Source":
        """Return the source of the packets that bear this number."""
        return self.parts[number].source if self.parts else self

    @property
    def pieces(self) -> list["Source"]:
        """Its parts' sources, or itself."""
        return [part.source for part in self.parts] or [self]

    @property
    def files(self) -> list[Path]:
        return list(dict.fromkeys(path for each in self.pieces for path in each.location.files))

    @property
    def timestamp_jumps(self) -> int:
        return sum(each.timing.index.jumps for each in self.pieces if each.timing.index)

    def home_of(self, track: Track) -> tuple["Source", int]:
        """Find the part in which a track has the most channels, and its index there."""
        homes = [
            (own.channels, part.source, own.index)
            for part in self.parts
            for own in part.source.tracks
            if part.indices.get(own.index) == track.index
        ]
        return max(homes, key=lambda home: home[0])[1:] if homes else (self, track.index)

    def with_header(self, **changes: Any) -> "Source":
        return replace(self, header=replace(self.header, **changes))

    def with_picture(self, **changes: Any) -> "Source":
        return replace(self, picture=replace(self.picture, **changes))

    def with_timing(self, **changes: Any) -> "Source":
        return replace(self, timing=replace(self.timing, **changes))

    def with_note(self, note: str) -> "Source":
        return replace(self, notes=(*self.notes, note))

    def warnings(self, aspect_is_given: bool) -> list[str]:
        if self.picture.aspect_note and not aspect_is_given:
            return [self.picture.aspect_note, *self.notes]
        return list(self.notes)

    @property
    def container(self) -> str:
        return self.header.container

    @property
    def video(self) -> Track:
        return self.header.video

    @property
    def tracks(self) -> list[Track]:
        return [*self.header.tracks, *self.external_tracks]

    @property
    def subtitle_canvas(self) -> tuple[Size, tuple[int, ...]]:
        """The size and the palette of subpictures that state none."""
        size = self.picture.stored_size
        if self.container == "mpeg" and size.width <= 720 and size.height in _DVD_CANVASES:
            size = _DVD_CANVASES[size.height]
        return size, self.location.palette

    @property
    def duration(self) -> int | None:
        return self.timing.index.duration if self.timing.index else self.timing.stated_duration

    @property
    def frame_duration(self) -> int:
        return round(SECOND * self.timing.rate.denominator / self.timing.rate.numerator)

    @property
    def is_mpeg(self) -> bool:
        return self.container in ("mpeg", "mpegts")

    @property
    def has_discontinuities(self) -> bool:
        return self.is_mpeg and not self.location.cell_times

    @property
    def seeks_by_byte(self) -> bool:
        return self.is_mpeg or not self.timing.has_timestamps

    @property
    def is_mpeg_dct(self) -> bool:
        return self.video.codec in MPEG_DCT_CODECS

    @property
    def lacks_deblocking(self) -> bool:
        return self.is_mpeg_dct or self.video.codec in ("dvvideo", "mjpeg")

    @property
    def timed_streams(self) -> dict[int, TrackKind]:
        """Every reader takes all of these, so that all arrive at the same timeline."""
        tracks = [self.video, *self.of_kind("audio"), *self.of_kind("subtitle")]
        return {track.index: track.kind for track in tracks if not track.is_external}

    def require_start(self, start: int) -> None:
        """Refuses a start past the end, unless the duration is still only an estimate."""
        duration = (
            self.duration if self.timing.index is None or self.timing.index.complete else None
        )
        if duration and duration <= start:
            raise UsageError(f"--start is past its end, {format_time(duration)}")

    def of_kind(self, kind: TrackKind) -> list[Track]:
        return [track for track in self.tracks if track.kind == kind]
