"""Captions, bitmaps of every kind, and burning them in."""

import struct

import numpy as np
import pytest

from tests import tools
from tests.tools import NTSC, cues, lossless, make, streams, transcode
from upscaler.media.bitstream.transport_stream import channels_in
from upscaler.media.subtitles import subpicture

GREY = "-f lavfi -i color=0x808080:s=160x120:r=10:d=2"


@pytest.fixture(scope="module")
def blu_ray(tmp_path_factory):
    """From 0.5 s to 1.5 s, a red box of 40x20 at (60, 80) on a canvas of 160x120."""

    def segment(time, kind, body):
        return struct.pack(">2sIIBH", b"PG", int(90000 * time), 0, kind, len(body)) + body

    rows = bytes([0, 0x80 | 40, 1, 0, 0]) * 20
    screen, window = struct.pack(">HHB", 160, 120, 16), struct.pack(">BBHHHH", 1, 0, 60, 80, 40, 20)
    (path := tmp_path_factory.mktemp("pgs") / "a.sup").write_bytes(
        segment(0.5, 0x16, screen + struct.pack(">HBBBBHBBHH", 0, 0x80, 0, 0, 1, 0, 0, 0, 60, 80))
        + segment(0.5, 0x17, window)
        + segment(0.5, 0x14, bytes([0, 0, 1, 81, 240, 90, 255]))
        + segment(0.5, 0x15, bytes([0, 0, 0, 0xC0, 0, 0, len(rows) + 4, 0, 40, 0, 20]) + rows)
        + segment(0.5, 0x80, b"")
        + segment(1.5, 0x16, screen + struct.pack(">HBBBB", 1, 0, 0, 0, 0))
        + segment(1.5, 0x80, b"")
    )
    return path


def assert_red_box(output, box=(120, 160, 80, 40)):
    frames, (left, top, width, height) = tools.rgb(output), box
    red = np.abs(frames - [255, 0, 0]).max(axis=3) < 40
    assert np.flatnonzero(red.any((1, 2))).tolist() == list(range(5, 15))
    rows, columns = (np.flatnonzero(red[8].any(axis)) for axis in (1, 0))
    found = columns[0], rows[0], len(columns), len(rows)
    np.testing.assert_allclose(found, (left, top, width, height), atol=4)
    assert np.abs(frames[8, : top - 8] - 128).max() <= 2


@pytest.mark.parametrize("codec", ["copy", "dvbsub", "dvdsub"])
def test_bitmaps_are_burned_in(tmp_path, blu_ray, codec):
    timed = "-fix_sub_duration" * (codec != "copy")
    source = make(
        tmp_path / "in.mkv", GREY, timed, "-copyts -i", blu_ray, f"-c:v ffv1 -c:s {codec}"
    )
    output = transcode(source, tmp_path / "out.mp4", "--scale 2 --burn 1")
    assert_red_box(output)
    assert not streams(output, "subtitle")


def test_a_bitmap_in_a_cropped_bar_moves_into_the_picture(tmp_path, blu_ray):
    source = make(tmp_path / "in.mkv", GREY, "-copyts -i", blu_ray, "-c:v ffv1 -c:s copy")
    output = lossless(
        source, tmp_path / "out.mkv", "--scale 2 --burn 1 --crop 0:40:0:0 -e pix_fmt=yuv420p10le"
    )
    assert_red_box(output, (120, 120, 80, 40))


def test_vobsub_files_are_carried_and_burned(tmp_path):
    source = make(tmp_path / "film.avi", GREY, "-q:v 1")
    picture = subpicture.Subpicture(
        60, 80, np.ones((20, 40), np.uint8), 0x10, 0xF0, 0, 88 * subpicture.DELAY_UNIT, False
    )
    body = b"\x81\x80\x05\x21\0\1\0\1\x20" + subpicture.encode(picture)
    pack = bytes.fromhex("000001ba4400040004010189c3f8000001bd") + len(body).to_bytes(2) + body
    (tmp_path / "FILM.SUB").write_bytes(pack.ljust(2048, b"\xff"))
    (tmp_path / "film.idx").write_text(
        f"# VobSub index file, v7 (do not modify this line!)\n"
        f"size: 160x120\npalette: 000000{', ff0000' * 15}\n"
        "id: de, index: 0\ntimestamp: 00:00:00:500, filepos: 000000000\n"
    )
    carried = lossless(source, tmp_path / "carried.mkv")
    assert [(s["codec_name"], s["tags"]["language"]) for s in streams(carried, "subtitle")] == [
        ("dvd_subtitle", "ger")
    ]
    for n, each in enumerate((source, carried)):
        assert_red_box(lossless(each, tmp_path / f"{n}.mkv", "--scale 2 --burn de"))


def test_text_is_burned_the_same_from_any_start(tmp_path):
    source = make(tmp_path / "film.avi", GREY, "-q:v 1")
    (tmp_path / "film.srt").write_text("1\n00:00:00,500 --> 00:00:01,500\n%{n} ';[x]\n")
    whole, part = (
        tools.luma(lossless(source, tmp_path / f"{n}.mkv", f"--scale 3 --burn 1 --start {n}"))
        for n in (0, 1)
    )
    assert np.flatnonzero(whole.max((1, 2)) > 225).tolist() == list(range(5, 15))
    assert np.ptp(whole[8, :300]) == 0
    assert np.array_equal(part, whole[10:])


@pytest.fixture(scope="module")
def captioned(tmp_path_factory):
    """HELLO pops on at frame 15 and is erased at frame 45."""
    pairs = dict(enumerate([b"\x14\x20", b"\x14\x70", b"HE", b"LL", b"O\0", b"\x14\x2f"], 10))
    return with_captions(tmp_path_factory.mktemp("captions"), pairs | {45: b"\x14\x2c"})


def with_captions(folder, pairs):
    plain = make(folder / "plain.m2v", f"-f lavfi -i color=0x808080:s=160x120:r={NTSC}:d=2 -bf 0")
    first, *pictures = plain.read_bytes().split(b"\0\0\1\1")
    for n, picture in enumerate(pictures):
        pair = bytes(byte | (byte.bit_count() + 1) % 2 << 7 for byte in pairs.get(n, b"\0\0"))
        first += b"\0\0\1\xb2GA94\x03\x41\xff\xfc" + pair + b"\xff\0\0\1\1" + picture
    (folder / "captioned.m2v").write_bytes(first)
    return make(folder / "in.ts", "-i", folder / "captioned.m2v", "-c:v mpeg2video -bf 2 -a53cc 1")


@pytest.mark.parametrize("extension", ["mkv", "mp4"])
def test_closed_captions_become_a_text_track(tmp_path, captioned, extension, capsys):
    ((start, end, text),) = cues(transcode(captioned, tmp_path / f"out.{extension}"))
    assert (start, end, text) == (
        pytest.approx(0.5, abs=0.04),
        pytest.approx(1.5, abs=0.04),
        "HELLO",
    )
    assert "warning" not in capsys.readouterr().err


def test_closed_captions_are_burned_in(tmp_path, captioned):
    frames = tools.luma(lossless(captioned, tmp_path / "out.mkv", "--scale 3 --burn 1"))
    assert np.flatnonzero(frames.max((1, 2)) > 225).tolist() == list(range(15, 45))


def pop_on(text, channel=1):
    first = bytes([0x14 + 8 * (channel - 1)])
    letters = [text[n : n + 2].encode().ljust(2, b"\0") for n in range(0, len(text), 2)]
    return [first + b"\x20", first + b"\x2e", first + b"\x70", *letters, first + b"\x2f"]


@pytest.mark.parametrize(("channel", "texts"), [(1, ["NO", "NOBODY"]), (2, ["HOLA"])])
def test_a_track_has_one_channel_and_every_caption(tmp_path, capsys, channel, texts):
    wait = [b"\0\0"] * 8
    pairs = [*pop_on("NO"), *wait, *pop_on("HOLA", 2), *wait, *pop_on("NOBODY")]
    source = with_captions(tmp_path, dict(enumerate(pairs)))
    output = transcode(source, tmp_path / "out.mkv", f"--caption-channel {channel}")
    assert [text for _, _, text in cues(output)] == texts
    assert capsys.readouterr().err.count(f"captions on CC{3 - channel} too") == 1


def test_a_sup_file_is_carried_and_burned_as_the_track_is(tmp_path, blu_ray):
    film = make(tmp_path / "film.mkv", GREY, "-c:v ffv1")
    (tmp_path / "film.sup").write_bytes(blu_ray.read_bytes())
    for source in (film, lossless(film, tmp_path / "carried.mkv")):
        assert_red_box(lossless(source, tmp_path / "out.mkv", "--scale 2 --burn 1 --overwrite"))


def test_subtitle_scale_grows_a_bitmap_upwards(tmp_path, blu_ray):
    film = make(tmp_path / "film.mkv", GREY, "-c:v ffv1")
    flags = "--scale 2 --burn 1 --subtitle-scale 1.5 --subtitle-file"
    assert_red_box(lossless(film, tmp_path / "out.mkv", flags, blu_ray), (100, 140, 120, 60))


def test_damaged_tables_give_channels_or_none(captioned, rng):
    data = np.frombuffer(captioned.read_bytes()[: 188 * 12], np.uint8)
    assert [channel.name for channel in channels_in(data.tobytes())] == ["Service01"]
    for _ in range(200):
        damaged = data.copy()
        damaged[188 * rng.integers(3, size=3) + rng.integers(1, 40, 3)] = rng.integers(256, size=3)
        assert len(channels_in(damaged.tobytes())) <= 1
