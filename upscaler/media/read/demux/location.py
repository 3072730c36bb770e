"""Where a source's bytes are: a file, a pipe or a disc's title. It can be opened many times."""

import logging
import os
import re
import sys
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

import av
from av.container import InputContainer

from upscaler.errors import UpscalerError, UsageError, reason
from upscaler.media.disc.disc import Disc, palette_beside
from upscaler.media.disc.extents import (
    BlankTitleError,
    TitleExtents,
    title_extents,
    without_blank_start,
)
from upscaler.media.disc.main_feature import main_title
from upscaler.media.disc.title import Title
from upscaler.media.disc.udf_iso import SIGNATURE_END, is_image
from upscaler.media.disc.video_cd import cue_sheet_of, video_tracks
from upscaler.media.disc.video_ts import is_disc
from upscaler.media.pyav import ANY_TAGS
from upscaler.media.read.demux import late_streams
from upscaler.media.read.demux.pipe import Pipe, PipeReader
from upscaler.media.storage.joined_stream import JoinedStream, Piece, Unreadable
from upscaler.media.storage.medium import ByteRange
from upscaler.picture.frame import Size
from upscaler.picture.sizing import VIDEO_LIMIT

STANDARD_STREAM = "-"
GENERATE_TIMESTAMPS = cast(int, av.container.Flags.gen_pts.value)
READ_SIZE = 2**18
# Each costs a search through its sectors.
MAX_BLANK_TITLES = 3
# A name with %d is not a pattern, and a broadcast may renumber its streams.
_DEMUXER_OPTIONS = {"pattern_type": "none", "merge_pmt_versions": "1"}
# Look for streams in so many bytes, however many seconds they hold.
_WHOLE_PROBE = {"analyzeduration": str(10**12), "probesize": str(late_streams.PROBED)}
log = logging.getLogger("upscaler")


@dataclass
class Location:
    """The file, pipe or pieces of a disc that a source is read from."""

    path: Path
    pipe: Pipe | None = None
    pieces: list[Piece] = field(default_factory=list)
    format: str | None = None
    """FFmpeg's name for it, if the pieces are cut from a file and so need not begin as it does."""
    probe_prefix: bytes | None = None
    title: Title | None = None
    title_number: int | None = None
    cell_times: list[int] = field(default_factory=list)
    """Of a title whose timestamps are known to run on without a jump."""
    palette: tuple[int, ...] = ()
    disc: Disc | None = None
    unreadable: Unreadable = None
    last_still_from: int | None = None
    """When the unit begins whose last picture stays until the title's end."""
    notes: list[str] = field(default_factory=list)

    @property
    def files(self) -> list[Path]:
        return [] if self.pipe else list(dict.fromkeys(piece.span.path for piece in self.pieces))

    @property
    def size(self) -> int:
        return sum(piece.length for piece in self.pieces)

    @property
    def _is_one_whole_file(self) -> bool:
        """If so, FFmpeg can open it by name."""
        in_pieces = len(self.pieces) > 1 or self.pieces[0].span.offset
        return not (self.format or self.probe_prefix or in_pieces)

    def announce(self, ids: Collection[int], thorough: bool) -> None:
        """Find these streams of a transport stream, so that the next opening describes them."""
        with JoinedStream(self.pieces) as stream:
            self.probe_prefix = late_streams.broadcast_probe_prefix(stream, ids, thorough)

    @contextmanager
    def open(self) -> Iterator[InputContainer]:
        with ExitStack() as stack:
            # The prefix stops a colon in the name from being taken for a protocol.
            file: object = f"file:{self.path}"
            if self.pipe:
                file = stack.enter_context(self.pipe.reader())
            elif not self._is_one_whole_file:
                file = stack.enter_context(
                    JoinedStream(self.pieces, self.probe_prefix, self.unreadable)
                )
            try:
                container = stack.enter_context(_demuxer(file, self.format))
            except UpscalerError:
                self._require_possible_size()
                raise
            finally:
                self._refuse_a_piped_disc()
            if isinstance(file, JoinedStream) and file.probe_prefix:
                file.probe_prefix = None
                container.seek(0, unsupported_byte_offset=True)
            yield container

    def _refuse_a_piped_disc(self) -> None:
        """FFmpeg would take it for one long film, menus and all."""
        if self.pipe and is_image(self.pipe.kept(SIGNATURE_END)):
            raise UsageError(
                "a disc cannot be read from a pipe; give the image or the drive by name"
            )

    def _require_possible_size(self) -> None:
        """FFmpeg refuses a huge Y4M picture with an error that names something else."""
        head = self.pipe.kept(256) if self.pipe else self.pieces[0].span.read(256)
        stated = head.partition(b"\n")[0] if head.startswith(b"YUV4MPEG2") else b""
        sides = [re.search(rb" %b(\d{1,20})" % letter, stated) for letter in (b"W", b"H")]
        if all(sides) and (problem := VIDEO_LIMIT.problem(Size(*(int(s[1]) for s in sides if s)))):
            raise UpscalerError(problem) from None


def _demuxer(file: object, format: str | None) -> InputContainer:
    try:
        container = av.open(
            file,
            "r",
            format=format,
            options={"max_pixels": str(VIDEO_LIMIT.megapixels * 10**6)},
            container_options=_DEMUXER_OPTIONS
            | ({} if isinstance(file, PipeReader) else _WHOLE_PROBE),
            buffer_size=READ_SIZE,
            **ANY_TAGS,
        )
    except av.FFmpegError as error:
        raise UpscalerError(f"not a video file that can be read ({reason(error)})") from error
    # Inventing timestamps makes FFmpeg read ahead without limit where they restart.
    container.flags &= ~GENERATE_TIMESTAMPS
    return container


def locate(name: str, title: int | None = None, thorough: bool = True) -> Location:
    # On Windows, D: alone means the current folder of that drive.
    path = Path(name + os.sep if name == Path(name).drive else name).absolute()
    if name != STANDARD_STREAM:
        path.stat()
        if is_disc(path):
            return _on_disc(path, title, thorough)
    if name == STANDARD_STREAM:
        if sys.stdin is None or sys.stdin.isatty():
            raise UsageError("nothing is piped to standard input")
        # Unbuffered, since a thread that waits in a buffered read breaks Python's exit.
        return Location(path, Pipe(open(sys.stdin.fileno(), "rb", 0, closefd=False)))
    if path.is_dir():
        raise UpscalerError("this folder holds no VIDEO_TS; give a video file or a disc")
    if not path.is_file():
        return Location(path, Pipe(path.open("rb", 0)))
    whole = ByteRange(path, 0, path.stat().st_size)
    blank_vob = path.suffix.lower() in (".vob", ".vro") and whole.read(4) == bytes(4)
    pieces = without_blank_start([whole]) if blank_vob else [Piece(whole)]
    with JoinedStream(pieces) as stream:
        if not stream.size:
            raise UpscalerError("the file is empty")
        probe_prefix = late_streams.probe_prefix(stream, None, TitleExtents(), thorough)
    return Location(path, pieces=pieces, probe_prefix=probe_prefix, palette=palette_beside(path))


def video_cd_locations(name: str, title: int | None) -> list[Location]:
    """Locate a Video CD's tracks, or one of them. Any other input has none."""
    if not (sheet := cue_sheet_of(Path(name).absolute())):
        return []
    locations = [
        Location(sheet, pieces=[piece], format="mpeg", title_number=number)
        for number, piece in enumerate(video_tracks(sheet), 1)
    ]
    if title is not None and not 1 <= title <= len(locations):
        raise UsageError(f"there is no title {title}; the Video CD has {len(locations)}")
    return locations if title is None else [locations[title - 1]]


def _playable_title(
    disc: Disc, asked: int | None, unreadable: Unreadable
) -> tuple[int, TitleExtents, list[str]]:
    """A default that turns out blank gives way to the next best, with a note."""
    number, notes = disc.default if asked is None else asked, list[str]()
    while True:
        title = disc.title(number)
        try:
            return number, title_extents(title, disc.vobs(title.title_set), unreadable), notes
        except BlankTitleError as error:
            notes.append(f"title {number} cannot be played: {error}")
            disc.unusable[number] = str(error)
            del disc.titles[number]
        if asked is not None or not disc.titles or len(notes) >= MAX_BLANK_TITLES:
            raise UpscalerError(notes[0])
        number = main_title(disc.titles)


def _on_disc(path: Path, number: int | None, thorough: bool) -> Location:
    disc = Disc(path)
    for warning in disc.warnings:
        log.warning("%s", warning)
    unreadable = set[tuple[Path, int]]()
    number, extents, passed_over = _playable_title(disc, number, unreadable)
    title = disc.title(number)
    with JoinedStream(extents.pieces, unreadable=unreadable) as stream:
        probe_prefix = late_streams.probe_prefix(stream, title, extents, thorough)
    return Location(
        path,
        pieces=extents.pieces,
        format="mpeg",
        probe_prefix=probe_prefix,
        title=title,
        title_number=number,
        cell_times=extents.cell_times,
        palette=title.palette,
        disc=disc,
        last_still_from=extents.last_unit_time,
        unreadable=unreadable,
        notes=[*passed_over, *title.notes, *extents.notes],
    )
