"""What is known of a source before it is played or converted."""

from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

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


@dataclass(frozen=True)
class Track:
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

    @property
    def is_external(self) -> bool:
        return self.index < 0

    @property
    def is_default(self) -> bool:
        return bool(self.disposition & (Disposition.default | Disposition.forced))

    def __str__(self) -> str:
        title = self.tags.get("title") or self.tags.get("filename")
        facts = filter(
            None, (self.codec, self.detail, self.regional or self.language, title and f'"{title}"')
        )
        return f"{self.kind} {self.number} ({', '.join(facts)})"


class Chapter(NamedTuple):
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


@dataclass
class Source:
    """Times count from `origin`, the earliest picture or sound."""

    location: Location
    container: str
    tracks: list[Track]
    video: Track
    tags: dict[str, str]
    has_timestamps: bool
    tick: int
    """The resolution of the video's timestamps."""
    pixel_aspect: Fraction | None
    """Set where the container overrules the bitstream."""
    siting: str
    top_field_first: bool
    rate: Fraction = Fraction(25)
    flagged_interlaced: bool = False
    origin: int = 0
    first_frame: int = 0
    stated_duration: int | None = None
    stated_video_end: int | None = None
    index: KeyFrameIndex | None = None
    chapters: list[Chapter] = field(default_factory=list)
    orientation: Orientation = field(default_factory=Orientation)
    side_data: dict[str, bytes] = field(default_factory=dict)
    """Of the first frame, by FFmpeg's names."""
    container_crop: Margins = field(default_factory=Margins)
    """What the container crops from the upright picture."""
    edits: list[Edit] = field(default_factory=list)
    channels: list[Channel] = field(default_factory=list)
    channel: int | None = None
    """The chosen one of several, from 1."""
    external_files: dict[int, ExternalFile] = field(default_factory=dict)
    dv_sample_rates: dict[int, set[int]] = field(default_factory=dict)
    """Of DV, whose rate may change with any frame: those seen in each stream."""
    stored_size: Size = field(default_factory=lambda: Size(0, 0))
    aspect_note: str = ""
    notes: list[str] = field(default_factory=list)
    """Whatever was guessed, left out or not understood."""

    def warnings(self, aspect_is_given: bool) -> list[str]:
        return [self.aspect_note] * bool(self.aspect_note and not aspect_is_given) + self.notes

    @property
    def subtitle_canvas(self) -> tuple[Size, tuple[int, ...]]:
        """The size and the palette of subpictures that state none."""
        size = self.stored_size
        if self.container == "mpeg" and size.width <= 720 and size.height in _DVD_CANVASES:
            size = _DVD_CANVASES[size.height]
        return size, self.location.palette

    @property
    def duration(self) -> int | None:
        return self.index.duration if self.index else self.stated_duration

    @property
    def frame_duration(self) -> int:
        return round(SECOND * self.rate.denominator / self.rate.numerator)

    @property
    def is_mpeg(self) -> bool:
        return self.container in ("mpeg", "mpegts")

    @property
    def has_discontinuities(self) -> bool:
        return self.is_mpeg and not self.location.cell_times

    @property
    def seeks_by_byte(self) -> bool:
        return self.is_mpeg or not self.has_timestamps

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
        duration = self.duration if self.index is None or self.index.complete else None
        if duration and duration <= start:
            raise UsageError(f"--start is past its end, {format_time(duration)}")

    def of_kind(self, kind: TrackKind) -> list[Track]:
        return [track for track in self.tracks if track.kind == kind]
