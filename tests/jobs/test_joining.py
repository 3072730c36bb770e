"""`--join`, and Video CDs, whose tracks are joined."""

import shutil

import numpy as np
import pytest

import upscaler
from tests import flash_and_beep, tools
from tests.flash_and_beep import beeps, flashes
from tests.jobs.long_jobs import contents, stop_after_two_chunks
from tests.tools import lossless, make, transcode
from upscaler.inputs.joining import InputPart
from upscaler.jobs.request import Request

CUE = "1\n00:00:00,200 --> 00:00:00,700\n{}\n"


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    """They differ in size, rate and sound, and one has none. Each has a flash at 0.4 s."""
    folder = tmp_path_factory.mktemp("join") / "holiday"
    folder.mkdir()
    for name, size, rate, sample_rate, coding in (
        ("clip 1.mp4", "64x48", 25, 44100, "-c:v libx264 -c:a aac"),
        ("clip 2.avi", "32x32", 30, 48000, "-c:v mjpeg -an"),
        ("clip 10.mpg", "64x48", 25, 48000, "-c:v mpeg2video -bf 2 -c:a mp2 -ac 2"),
    ):
        make(folder / name, flash_and_beep.inputs(1, 0.4, size, rate, sample_rate), coding)
    for number in (1, 10):
        (folder / f"clip {number}.srt").write_text(CUE.format(f"part {number}"))
    return folder


def chapters(path):
    return [
        (round(float(c["start_time"]), 1), c["tags"]["title"])
        for c in tools.probe(path)["chapters"]
    ]


def test_a_folder_of_unlike_clips(tmp_path, clips, capsys):
    output = transcode(clips, tmp_path / "out.mkv", "--join")
    assert tools.size_of(output) == (64, 48)
    assert len(tools.times(output)) == 25 + 30 + 25
    assert flashes(output) == pytest.approx([0.4, 1.4, 2.4], abs=0.03)
    assert beeps(output) == pytest.approx([0.4, 2.4], abs=0.04)
    assert tools.streams(output, "audio")[0]["channels"] == 2
    assert chapters(output) == [(0, "clip 1"), (1, "clip 2"), (2, "clip 10")]
    assert [(round(start, 1), text) for start, _, text in tools.cues(output)] == [
        (0.2, "part 1"),
        (2.2, "part 10"),
    ]
    assert "warning" not in capsys.readouterr().err


def test_the_order_given_and_a_trim_across_a_join(tmp_path, clips):
    parts = [clips / "clip 10.mpg", clips / "clip 1.mp4", clips / "clip 10.mpg"]
    upscaler.transcode(
        parts, output := tmp_path / "out.mp4", join=True, scale=1, start=0.8, end=2.8
    )
    assert flashes(output) == pytest.approx([0.6, 1.6], abs=0.03)
    assert beeps(output) == pytest.approx([0.6, 1.6], abs=0.03)
    assert chapters(output) == [(0, "clip 10"), (0.2, "clip 1"), (1.2, "clip 10")]


def test_each_part_has_the_frames_that_it_has_alone(tmp_path):
    fields = "-vf interlace -flags +ildct+ilme -c:v mpeg2video -q:v 2 -c:a ac3"
    parts = [
        make(tmp_path / "a.mpg", tools.pattern(1, rate=50), tools.tone(), fields),
        make(tmp_path / "b.mkv", tools.pattern(1), tools.tone(), "-c:v ffv1 -c:a ac3"),
    ]
    output = lossless(parts, tmp_path / "out.mkv", "--join")
    alone = [tools.luma(lossless(part, part.with_suffix(".alone.mkv"))) for part in parts]
    assert np.array_equal(tools.luma(output), np.concatenate(alone))
    assert [len(each) for each in alone] == [50, 25]
    assert tools.streams(output, "audio")[0]["codec_name"] == "ac3"


def test_it_resumes(tmp_path, clips, short_chunks, capsys):
    whole = lossless(clips, tmp_path / "whole.mkv", "--join --scale 2")
    stop_after_two_chunks(clips, output := tmp_path / "out.mkv", join=True)
    assert contents(lossless(clips, output, "--join --scale 2")) == contents(whole)
    assert "resuming: 2 of" in capsys.readouterr().err


def test_its_name_and_its_inputs_are_safe(tmp_path, clips, capsys):
    folder = shutil.copytree(clips, tmp_path / "holiday")
    assert tools.upscaler("transcode --join --scale 1 --preset ultrafast", folder) == 0
    assert (tmp_path / "holiday-joined-1x.mkv").exists()
    inside = [transcode(folder, folder / "all.mkv", "--join --overwrite") for _ in range(2)]
    assert len(chapters(inside[1])) == 3
    parts = [folder / "clip 1.mp4", folder / "clip 2.avi"]
    assert tools.upscaler("transcode --join --overwrite", parts, "-o", parts[1]) == 1
    assert "this is the input" in capsys.readouterr().err
    parts[1].write_text("not a video")
    assert tools.upscaler("transcode --join", parts, "-o", tmp_path / "out.mkv") == 1
    assert f"error: {parts[1]}: not a video" in capsys.readouterr().err


def raw_sectors(data):
    """As a Video CD holds them, with start codes in the headers and checksums to mislead."""
    payloads = (data[at : at + 2324].ljust(2324, b"\0") for at in range(0, len(data), 2324))
    header = b"\0" + b"\xff" * 10 + b"\0\0\2\0\2" + b"\0\0\1\xe0" * 2
    return b"".join(header + payload + b"\0\0\1\xc0" for payload in payloads)


def test_a_video_cd(tmp_path, capsys):
    track = make(tmp_path / "track.mpg", flash_and_beep.inputs(1, 0.4), "-target pal-vcd")
    sectors, gap = raw_sectors(track.read_bytes()), raw_sectors(bytes(150 * 2324))
    (folder := tmp_path / "shelf").mkdir()
    (folder / "film.bin").write_bytes(gap + gap + sectors + gap + sectors)

    def at(sector):
        return f"00:{sector // 75:02}:{sector % 75:02}"

    second = 300 + len(sectors) // 2352
    (sheet := folder / "film.cue").write_text(
        'FILE "C:\\RIPS\\FILM.BIN" BINARY\r\n  TRACK 01 MODE2/2352\r\n    INDEX 01 00:00:00\r\n'
        f"  TRACK 02 MODE2/2352\r\n    INDEX 00 {at(150)}\r\n    INDEX 01 {at(300)}\r\n"
        f"  TRACK 03 MODE2/2352\r\n    INDEX 00 {at(second)}\r\n    INDEX 01 {at(second + 150)}\r\n"
    )
    assert (
        tools.upscaler("transcode -s 64x48 --preset ultrafast", folder, "-o", f"{tmp_path}/out/")
        == 0
    )
    (output,) = (tmp_path / "out").iterdir()
    assert len(tools.times(output)) == 50
    assert flashes(output) == pytest.approx([0.4, 1.4], abs=0.05)
    assert beeps(output) == pytest.approx(flashes(output), abs=0.04)
    assert [title for _, title in chapters(output)] == ["Track 1", "Track 2"]
    assert "warning" not in capsys.readouterr().err
    assert tools.info(capsys, folder / "film.bin", "--title 2")["duration"] == pytest.approx(
        1, abs=0.05
    )
    sheet.write_text('FILE "film.bin" BINARY\nTRACK 01 AUDIO\nINDEX 01 00:00:00\n')
    assert tools.upscaler("info", sheet) == 1
    assert "lists no Video CD tracks" in capsys.readouterr().err


def test_rgb_joins_ycbcr(tmp_path, clips):
    rgb = make(tmp_path / "rgb.mkv", tools.pattern(2, "64x48"), "-c:v ffv1 -pix_fmt bgr0")
    assert len(list(upscaler.frames([rgb, clips / "clip 1.mp4"], join=True, scale=1))) == 75


def test_titles_of_one_disc_are_named_as_such():
    parts = InputPart("a.iso", 2), InputPart("a.iso", 3)
    assert Request(input="a.iso", output="a.mkv", parts=parts).label == "a.iso, titles 2, 3"
