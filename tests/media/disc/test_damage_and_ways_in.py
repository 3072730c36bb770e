"""Damaged discs, images, drives and pipes."""

import errno
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests import tools
from tests.authoring import author, chain, clip, packs, tables
from tests.media.disc.titles import FILM, chapter_starts, played
from tests.tools import info, probe, program
from upscaler.media.bitstream import program_stream
from upscaler.media.read.demux.location import locate
from upscaler.media.storage import medium


@pytest.mark.parametrize(
    ("blank", "expected"), [("cell", FILM[1:]), ("sector", FILM), ("middle", FILM[::2])]
)
def test_blank_sectors_lose_no_track_and_add_no_time(disc, blank, expected):
    with tables(disc) as ifo, packs(disc) as every:
        first, last = ifo.sectors(1, 2 if blank == "middle" else 1)
        every[first : first + 1 if blank == "sector" else last + 1] = 0
    assert played(disc) == expected
    output = disc.parent / "out.mkv"
    assert [s["codec_type"] for s in probe(output)["streams"]] == ["video", "audio", "subtitle"]
    assert chapter_starts(output) == pytest.approx(range(len(expected)), abs=0.05)
    assert tools.duration(output) == pytest.approx(len(expected), abs=0.08)


@pytest.mark.parametrize("number", [errno.EIO, errno.EACCES], ids=["POSIX", "Windows"])
def test_an_unreadable_sector_is_skipped_and_counted(disc, monkeypatch, capsys, number):
    monkeypatch.setattr(medium.host, "BAD_SECTORS_DENY_ACCESS", number == errno.EACCES)
    with packs(disc) as every:
        bad = int(np.flatnonzero(every[:, 17] == 0xBD)[15]) * 2048
    read, failures = medium.Medium._read, []

    def scratched(self, path, offset, length):
        if offset <= bad < offset + length:
            failures.append(length)
            read(self, path, 0, 1)
            raise OSError(number, "a bad sector")
        return read(self, path, offset, length)

    monkeypatch.setattr(medium.Medium, "_read", scratched)
    assert played(disc) == FILM
    assert "1 unreadable sector skipped" in capsys.readouterr().err
    assert len(failures) == 2


@pytest.mark.parametrize("navigation_runs_on", [True, False])
def test_a_clock_that_restarts_inside_a_cell(disc, navigation_runs_on):
    with tables(disc) as ifo, packs(disc) as every:
        # The second cell's packs, whose clock starts anew, become part of the first.
        first, last = ifo.sectors(1, 2)
        ifo.put("8s", ifo.cell(1, 1) + 16, ifo.get("8s", ifo.cell(1, 2) + 16))
        ifo.put("I", ifo.cell(1, 1) + 4, 0x00000240)
        ifo.copy_cell((1, 3), (1, 2))
        ifo.put("BB", ifo.chain(1) + 2, 2, 2)
        every[first:last, 0x47] += [
            navigation_runs_on and bool(program_stream.navigation(bytes(p)))
            for p in every[first:last]
        ]
    assert played(disc) == FILM
    assert chapter_starts(disc.parent / "out.mkv") == pytest.approx([0, 2], abs=0.05)
    assert played(disc, "--start 1.5") == [(80, 13), (120, 25)]


@pytest.mark.parametrize(("stream", "byte"), [(0x1E0, 24), (0x1E0, 29), (0x80, 24), (0x20, 24)])
def test_one_wild_timestamp(disc, capsys, stream, byte):
    with packs(disc) as every:
        flags = 0x40 if byte > 27 else 0x80
        stamped = (program_stream.stream_ids(every) == stream) & (every[:, 21] & flags > 0)
        every[np.flatnonzero(stamped)[:3][-1], byte] ^= 8
    assert played(disc) == FILM
    assert tools.duration(disc.parent / "out.mkv") == pytest.approx(3, abs=0.1)
    assert ("damaged" in capsys.readouterr().err) == (stream == 0x1E0)


def test_a_few_stale_flags_are_not_css(disc):
    with packs(disc) as every:
        every[np.flatnonzero(every[:, 17] == 0xE0)[:4], 20] |= 0x10
    assert played(disc) == FILM


def test_an_absent_track_is_named_without_reading_the_whole_title(tmp_path, monkeypatch, capsys):
    heavy = clip(tmp_path, 40, 20, more="-b:v 9M -minrate 9M -maxrate 9M -bufsize 1835k")
    disc = author(tmp_path, '<audio lang="en"/>', chain(heavy))
    with tables(disc) as ifo:
        ifo.put("B8x8s", 0x203, 2, b"\x04\x01fr\0\0\0\0")
        ifo.put("H", ifo.chain(1) + 0x0E, 0x8100)
    assert info(capsys, disc)["warnings"] == ["the disc lists sound in fre that was not found"]
    read, lengths = medium.Medium._read, []
    monkeypatch.setattr(medium.Medium, "_read", lambda *a: lengths.append(a[3]) or read(*a))
    assert locate(str(disc)).size > 4 * sum(lengths)
    assert len(lengths) < 30


@pytest.mark.parametrize(
    "form",
    [
        "another name",
        "UDF alone",
        "UDF by its last anchor",
        "ISO 9660 alone",
        "a bad path table",
        "a drive",
    ],
)
def test_images_are_known_by_their_contents(tmp_path, three_titles, monkeypatch, form):
    program("genisoimage", "-quiet -dvd-video -o", image := tmp_path / "BACKUP", three_titles)
    data = bytearray(image.read_bytes())
    if form.startswith("UDF"):
        data[16 * 2048 : 21 * 2048] = data[18 * 2048 : 21 * 2048] + bytes(4096)
    if form in ("ISO 9660 alone", "UDF by its last anchor"):
        data[256 * 2048 : 257 * 2048] = bytes(2048)
    if form == "ISO 9660 alone":
        data[-2048:] = bytes(2048)
    elif form == "a bad path table":
        data[int.from_bytes(data[16 * 2048 + 148 :][:4]) * 2048 + 5] ^= 1
    image.write_bytes(data)
    if form == "a drive":
        is_file = Path.is_file
        monkeypatch.setattr(Path, "is_block_device", lambda path: path == image)
        monkeypatch.setattr(Path, "is_file", lambda path: path != image and is_file(path))
    assert played(image) == FILM


def test_a_disc_in_a_pipe_is_refused(tmp_path, three_titles):
    image = program("genisoimage", "-quiet -dvd-video", three_titles)
    done = subprocess.run(
        [sys.executable, "-m", "upscaler", "info", "-"], input=image, capture_output=True
    )
    assert (done.returncode, b"a disc cannot be read from a pipe" in done.stderr) == (2, True)


def test_a_recorders_folder(tmp_path, clips, capsys):
    (folder := tmp_path / "tape" / "DVD_RTAV").mkdir(parents=True)
    (folder / "VR_MOVIE.VRO").write_bytes(clips[40].read_bytes() + clips[80].read_bytes())
    (folder / "VR_MANGR.IFO").write_bytes(b"DVD_RTR_VMG0".ljust(2048, b"\0"))
    for name in (folder.parent, folder / "VR_MANGR.IFO"):
        assert played(name) == FILM[:2]
        assert "all its recordings are joined" in capsys.readouterr().err


def test_a_blank_title_is_not_the_default(tmp_path, capsys):
    disc = author(tmp_path, chain(clip(tmp_path, 40, seconds=2)), chain(clip(tmp_path, 80)))
    with tables(disc) as ifo, (disc / "VIDEO_TS" / "VTS_01_1.VOB").open("r+b") as vob:
        vob.write(bytes(2048 * (ifo.sectors(1, 1)[1] + 1)))
    found = tools.info(capsys, disc)
    assert [title["title"] for title in found["titles"] if title["chosen"]] == [2]
    assert "title 1 cannot be played: its sectors are all blank" in found["warnings"]
    assert tools.upscaler("info", disc, "--title 1") == 1


def test_a_drive_that_states_no_size_is_asked_for_its_discs(tmp_path, three_titles, monkeypatch):
    """As on macOS, where all discs would otherwise have one identity."""
    program("genisoimage", "-quiet -dvd-video -o", image := tmp_path / "disk2", three_titles)
    data = image.read_bytes()

    class Endless(io.BytesIO):
        def seek(self, offset, whence=0):
            return 0 if whence == io.SEEK_END else super().seek(offset, whence)

    monkeypatch.setattr(Path, "is_block_device", lambda _: True)
    monkeypatch.setattr(Path, "open", lambda *_: Endless(data))
    assert medium.size_of(image) == len(data)
