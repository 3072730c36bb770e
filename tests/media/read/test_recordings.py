"""Tapes, broadcasts and rips: their sound, channels, dates, editions and damage."""

import os

import numpy as np
import pytest

from tests import matroska, tools
from tests.matroska import element
from tests.tools import info, lossless, make, pattern, probe, streams, tone, transcode
from upscaler.media.read.demux.audio_jitter import without_audio_jitter
from upscaler.media.read.demux.timeline import Packet
from upscaler.picture.time import MILLISECOND


def pitch(samples, rate=8000):
    return np.abs(np.fft.rfft(samples)).argmax() * rate / len(samples)


def joined(path, *parts):
    path.write_bytes(b"".join(part.read_bytes() for part in parts))
    return path


def dv(path, seconds, rate, *more):
    return make(
        path,
        f"-f lavfi -i color=s=720x576:d={seconds}",
        tone(seconds, rate),
        "-ac 2 -pix_fmt yuv420p",
        *more,
    )


@pytest.mark.parametrize(
    "lengths", [(0.6, 0.6), (2, 0.08)], ids=["found in planning", "met on the way"]
)
def test_a_tape_whose_sound_changes_its_rate(tmp_path, capsys, lengths):
    parts = [
        dv(tmp_path / f"{rate}.dv", s, rate)
        for s, rate in zip(lengths, (48000, 32000), strict=True)
    ]
    output = transcode(joined(tmp_path / "in.dv", *parts), tmp_path / "out.mkv", "-s 64x48")
    samples = tools.sound(output)
    assert len(samples) / 8000 == pytest.approx(len(tools.times(output)) / 25, abs=0.02)
    assert pitch(samples[-400:]) == pytest.approx(440, abs=20)
    assert "its rate changes midway" in capsys.readouterr().err


def test_a_tape_keeps_its_sound_and_its_date(tmp_path, capsys):
    source = dv(tmp_path / "in.dv", 0.4, 48000, "-metadata creation_time=2003-07-14T10:20:30Z")
    os.utime(source, (10**9, 10**9))
    for name, more in (("out.mkv", ""), ("out.mp4", "--keep-time")):
        output = transcode(source, tmp_path / name, "-s 64x48", more)
        assert probe(output)["format"]["tags"]["creation_time"].startswith("2003-07-14T10:20:30")
        assert (output.stat().st_mtime == 10**9) == bool(more)
        assert np.array_equal(tools.sound(output), tools.sound(source))


@pytest.mark.parametrize("codecs", [("mp2", "ac3"), ("ac3", "aac")], ids="-".join)
def test_a_broadcast_whose_codec_changes(tmp_path, capsys, codecs):
    parts = [
        make(tmp_path / f"{c}.ts", pattern(2), tone(2), f"-c:a {c} -streamid 1:300") for c in codecs
    ]
    samples = tools.sound(transcode(joined(tmp_path / "in.ts", *parts), tmp_path / "out.mkv"))
    assert len(samples) / 8000 == pytest.approx(4, abs=0.1)
    assert [round(pitch(samples[at:][:4000])) for at in (4000, 20000, 26000)] == [440] * 3
    loudness = samples[: 39 * 800].reshape(39, 800).std(axis=1)
    assert (loudness < loudness.max() / 2).sum() <= 1
    assert "its codec changes midway" in capsys.readouterr().err


def test_a_repeated_aac_header(tmp_path):
    data = make(tmp_path / "once.flv", pattern(), tone(1, 22050), "-c:v flv -c:a aac").read_bytes()
    tags, at = [data[:13]], 13
    while at < len(data):
        tag = data[at : (at := at + 15 + int.from_bytes(data[at + 1 : at + 4]))]
        is_header = tag[0] == 8 and tag[12] == 0
        tags += [b"\x08\0\0\x04" + tag[4:15] + (15).to_bytes(4)] * 2 if is_header else [tag]
    (source := tmp_path / "in.flv").write_bytes(b"".join(tags))
    output = transcode(source, tmp_path / "out.mkv")
    assert [s["codec_name"] for s in probe(output)["streams"]] == ["h264", "aac"]
    assert pitch(tools.sound(output)[2000:6000]) == 440


def test_straying_timestamps_are_steadied_and_a_gap_is_kept():
    errors = np.zeros(200, int)
    errors[5:17], errors[30:34], errors[60], errors[100:] = 26, -26, -26, 78
    errors[100:104] += 26
    times = (26 * np.arange(200) + errors) * MILLISECOND
    items = without_audio_jitter(
        Packet(None, 1, "audio", t, t, 26 * MILLISECOND) for t in times.tolist()
    )
    assert [i.time // MILLISECOND for i in items] == [26 * n + 78 * (n >= 100) for n in range(200)]


@pytest.fixture(scope="module")
def multiplex(tmp_path_factory):
    sources = (
        pattern(1, "64x48"),
        pattern(1, "96x64"),
        *(f"-f lavfi -i sine={f}:d=1" for f in (440, 880, 200)),
    )
    programs = (
        "-program title=One:program_num=10:st=0:st=2 "
        "-program title=Two:program_num=20:st=1:st=3 -program title=Radio:st=4"
    )
    return make(
        tmp_path_factory.mktemp("ts") / "in.ts",
        *sources,
        "-map 0 -map 1 -map 2 -map 3 -map 4",
        programs,
    )


@pytest.mark.parametrize(
    ("title", "width", "hertz"), [("", 96, 880), ("--title 1", 64, 440), ("--title 20", 96, 880)]
)
def test_picture_and_sound_come_from_one_channel(tmp_path, multiplex, capsys, title, width, hertz):
    output = transcode(multiplex, tmp_path / "out.mkv", title)
    assert [s.get("width") for s in probe(output)["streams"]] == [width, None]
    assert pitch(tools.sound(output)[2000:6000]) == hertz
    assert ("it holds 2 channels" in capsys.readouterr().err) == (not title)


def test_channels_are_listed_as_titles(tmp_path, multiplex, capsys):
    assert [(t["name"], t["chosen"]) for t in info(capsys, multiplex)["titles"]] == [
        ("One", False),
        ("Two", True),
    ]
    assert tools.upscaler("info", multiplex, "--title 3") == 2
    transcode(multiplex, tmp_path / "out.mkv", "--title all")
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "out-title01.mkv",
        "out-title02.mkv",
    ]


@pytest.mark.parametrize(
    "coding",
    ["mpeg2video -q:v 1 -bf 2 -g 12", "libx264 -qp 4 -g 20 -x264-params open-gop=1"],
    ids=["mpeg2", "h264"],
)
def test_ordered_chapters_are_followed(tmp_path, capsys, coding):
    (text := tmp_path / "a.srt").write_text("1\n00:00:11,800 --> 00:00:12,400\nlate\n")
    counting = "-f lavfi -i color=s=32x32:r=10:d=20,geq=lum=20+N:cb=128:cr=128"
    sound = ["-f", "lavfi", "-i", "aevalsrc='sin(2*PI*t*if(lt(t,10),440,880))':d=20"]
    source = make(tmp_path / "in.mkv", counting, sound, "-i", text, f"-c:v {coding} -c:a mp2")
    elsewhere = 0, 5, "Opening", element(0x6E67, b"another segment!")
    chapters = elsewhere, (12, 13.5, "A"), (0.5, 1.5, "B"), (1.5, 2, "C"), (12, 13, "D")
    matroska.rewrite(source, at_top=matroska.edition(*chapters))
    output = lossless(source, tmp_path / "out.mkv")
    expected = [*range(120, 135), *range(5, 20), *range(120, 130)]
    assert (tools.luma(output)[:, 0, 0] - 20).tolist() == expected
    np.testing.assert_allclose(np.diff(tools.times(output)), 0.1, atol=0.015)
    assert [round(pitch(tools.sound(output)[at:][:2000])) for at in (4000, 16000, 27000)] == [
        880,
        440,
        880,
    ]
    starts = [float(chapter["start_time"]) for chapter in probe(output)["chapters"]]
    assert starts == pytest.approx([0, 1.5, 2.5, 3])
    assert [round(start) for start, *_ in tools.cues(output)] == [0, 3]
    assert "1 of its ordered chapters are in other files" in capsys.readouterr().err
    part = lossless(source, tmp_path / "part.mkv", "--start 1.95 --end 3.45")
    assert (tools.luma(part)[:, 0, 0] - 20).tolist() == expected[20:35]


def test_a_cut_off_mp4_with_a_data_track_gives_all_its_frames(tmp_path, capsys):
    whole = make(
        tmp_path / "whole.mov",
        pattern(6),
        "-c:v rawvideo -pix_fmt uyvy422 -timecode 01:00:00:00 -movflags +faststart",
    )
    data = bytearray(whole.read_bytes())
    # The time code's one sample is moved to the far end, where cameras keep such data.
    at = data.rindex(b"stco", 0, data.index(b"mdat")) + 12
    data[at : at + 4] = (len(data) - 4).to_bytes(4)
    (source := tmp_path / "in.mov").write_bytes(data[: len(data) // 2])
    assert len(tools.times(transcode(source, tmp_path / "out.mkv"))) in (74, 75)
    assert "truncated at 0:00:02 of 0:00:06" in capsys.readouterr().err.replace(
        "0:00:03", "0:00:02"
    )


@pytest.mark.parametrize("extension", ["mkv", "mp4"])
def test_an_unreadable_cover_is_dropped(tmp_path, capsys, extension):
    (cover := tmp_path / "cover.jpg").write_bytes(b"not a picture" * 9)
    source = make(
        tmp_path / "in.mkv", pattern(), "-attach", cover, "-metadata:s:t mimetype=image/jpeg"
    )
    assert len(streams(transcode(source, tmp_path / f"out.{extension}"), "video")) == 1
    assert "dropped, since the picture cannot be read" in capsys.readouterr().err


def test_a_batch_knows_video_by_its_contents(tmp_path, capsys):
    (shelf := tmp_path / "shelf").mkdir()
    for name, format in (("a.trp", "mpegts"), ("AVSEQ01.DAT", "mpeg"), ("b", "matroska")):
        make(shelf / name, pattern(0.4), f"-f {format}")
    make(shelf / "cover.jpg", pattern(), "-frames 1")
    make(shelf / "song.mp2", tone())
    (shelf / "notes.nfo").write_text("about these films\n" * 99)
    (shelf / "list").write_text("ffconcat version 1.0\nfile a.trp\n")
    (shelf / "a.en.srt").write_text("1\n00:00:00,100 --> 00:00:00,300\nwords\n")
    assert (
        tools.upscaler("transcode", shelf, "-o", f"{tmp_path}/out/", "--scale 1 --preset ultrafast")
        == 0
    )
    assert sorted(path.stem for path in (tmp_path / "out").iterdir()) == ["AVSEQ01", "a", "b"]
    assert "not videos: cover.jpg, list, notes.nfo, song.mp2\n" in capsys.readouterr().err
