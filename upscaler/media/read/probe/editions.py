"""What Matroska and MP4 files say that FFmpeg does not pass on: regional languages and editions."""

from dataclasses import replace
from typing import BinaryIO

from upscaler.media.bitstream import ebml
from upscaler.media.bitstream.mp4 import Box
from upscaler.media.languages import regional_tag
from upscaler.media.read.source import Chapter, Edit, Source
from upscaler.picture.time import FOREVER, SECOND

_TRACK_TYPE, _CODEC, _KNOWN_TYPES = 0x83, 0x86, (0x01, 0x02, 0x11, 0x21)
_SEGMENT_ID, _EDITION, _IS_DEFAULT, _IS_ORDERED = 0x73A4, 0x45B9, 0x45DB, 0x45DD
_ATOM, _START, _END, _HIDDEN, _ENABLED, _OTHER_FILE = 0xB6, 0x91, 0x92, 0x98, 0x4598, 0x6E67
_DISPLAY, _TITLE = 0x80, 0x85
NANOSECONDS = 10**9


def with_editions_and_regions(source: Source) -> Source:
    """Add them to a source whose origin and duration are settled."""
    if source.location.pipe or not source.container.startswith(("matroska", "mov")):
        return source
    with source.location.path.open("rb") as file:
        if source.container.startswith("mov"):
            tags = [
                b"".join(box.read()[4:] for box in track.find(b"mdia", b"elng"))
                for track in Box.whole(file).find(b"moov", b"trak")
            ]
        else:
            # FFmpeg makes a stream of each such entry, in this order.
            tags = [
                entry.child(ebml.LANGUAGE_TAG).data
                for entry in ebml.top_level(file, ebml.TRACKS).children(ebml.TRACK)
                if entry.number(_TRACK_TYPE) in _KNOWN_TYPES and entry.text(_CODEC)
            ]
            source = _with_edition(source, file)
    regional = {
        n: regional_tag(tag.decode(errors="replace").strip("\0")) for n, tag in enumerate(tags)
    }
    tracks = [
        replace(t, regional=regional.get(t.index) or t.regional) for t in source.header.tracks
    ]
    video = next(track for track in tracks if track.index == source.video.index)
    return source.with_header(tracks=tuple(tracks), video=video)


def _with_edition(source: Source, file: BinaryIO) -> Source:
    editions = ebml.top_level(file, ebml.CHAPTERS).children(_EDITION)
    edition = next(iter([e for e in editions if e.number(_IS_DEFAULT)] + editions), None)
    if not (edition and edition.number(_IS_ORDERED)):
        return source
    if len(editions) > 1:
        source = source.with_note(
            f"it has {len(editions)} editions, of which the default one is used"
        )
    own_id = ebml.top_level(file, ebml.INFO).child(_SEGMENT_ID).data
    whole, chapters = source.timing.stated_duration or FOREVER, []
    edits: list[Edit] = []
    position = elsewhere = 0
    for atom in (atom for atom in edition.children(_ATOM) if atom.number(_ENABLED, 1)):
        if atom.child(_OTHER_FILE).data not in (b"", own_id):
            elsewhere += 1
            continue
        times = (
            atom.number(id) * SECOND // NANOSECONDS - source.timing.origin for id in (_START, _END)
        )
        start, end = (min(max(time, 0), whole) for time in times)
        if start >= end:
            continue
        if not atom.number(_HIDDEN):
            title = atom.child(_DISPLAY).text(_TITLE)
            chapters.append(Chapter(position, position + end - start, title))
        position += end - start
        edits.append(Edit(edits.pop().start if edits and edits[-1].end == start else start, end))
    if elsewhere:
        source = source.with_note(
            f"{elsewhere} of its ordered chapters are in other files, and left out"
        )
    if not edits:
        return source
    source = source.with_timing(chapters=tuple(chapters))
    if len(edits) == 1 and not edits[0].start and edits[0].end >= whole - source.frame_duration:
        return source
    first_frame = (source.timing.first_frame - edits[0].start) % source.frame_duration
    return source.with_timing(edits=tuple(edits), stated_duration=position, first_frame=first_frame)
