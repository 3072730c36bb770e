import av
import numpy as np
import pytest

from tests import tools
from tests.tools import make, pattern, probe, streams, tone, transcode

CUES = "1\n00:00:00,500 --> 00:00:02,000\nÉté <i>one</i>\n\n2\n00:00:01,500 --> 00:00:03,500\ntwo\n"
CHAPTERS = ";FFMETADATA1\ntitle=Film\n" + "".join(
    f"[CHAPTER]\nTIMEBASE=1/1\nSTART={start}\nEND={end}\ntitle={name}\n"
    for start, end, name in ((0, 1, "A"), (1, 2, "B"), (2, 4, "C"))
)


@pytest.fixture(scope="module")
def rich(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rich")
    for name, text in (("a.srt", CUES), ("chapters.txt", CHAPTERS), ("font.ttf", "glyphs")):
        (folder / name).write_text(text, encoding="utf-8")
    return make(
        folder / "rich.mkv",
        *(
            pattern(4),
            tone(4),
            "-i",
            folder / "a.srt",
            "-i",
            folder / "chapters.txt",
            "-attach",
            folder / "font.ttf",
        ),
        "-map 0 -map 1 -map 1 -map 2 -map 2 -map_metadata 3 -map_chapters 3 -preset ultrafast",
        "-c:a:0 ac3 -c:a:1 pcm_s16le -c:s:0 srt -c:s:1 ass -metadata:s:t mimetype=font/ttf",
        (
            "-metadata:s:a:0 language=eng -metadata:s:a:1 "
            "language=fre -metadata:s:a:1 title=Commentary"
        ),
        (
            "-metadata:s:s:1 language=jpn -disposition:a:0 0 -disposition:a:1 "
            "default+comment -disposition:s:1 forced"
        ),
    )


def summary(path):
    return [
        (s.get("codec_name"), s.get("tags", {}).get("language", "und"))
        for s in probe(path)["streams"][1:]
        if s["codec_type"] != "data"
    ]


def cues(path):
    return tools.ffmpeg("-i", path, "-map 0:s:0 -f srt -").decode().replace("\r", "")


def chapters(path):
    return [
        (float(c["start_time"]), float(c["end_time"]), c["tags"]["title"])
        for c in probe(path)["chapters"]
    ]


def test_matroska_keeps_everything(tmp_path, rich, capsys):
    output = transcode(rich, tmp_path / "out.mkv")
    assert summary(output) == summary(rich)
    for before, after in zip(probe(rich)["streams"], probe(output)["streams"], strict=True):
        assert before["disposition"] == after["disposition"]
        assert before["tags"].get("title") == after.get("tags", {}).get("title")
    assert [chapter[2] for chapter in chapters(output)] == ["A", "B", "C"]
    assert probe(output)["format"]["tags"]["title"] == "Film"
    assert cues(output) == cues(rich)
    assert np.array_equal(tools.sound(output), tools.sound(rich))
    assert "warning" not in capsys.readouterr().err


def test_mp4_converts_what_it_can_and_names_what_it_cannot(tmp_path, rich, capsys):
    output = transcode(rich, tmp_path / "out.mp4")
    assert summary(output) == [
        ("ac3", "eng"),
        ("flac", "fre"),
        ("mov_text", "und"),
        ("mov_text", "jpn"),
    ]
    assert 'warning: attachment 1 (font/ttf, "font.ttf"): dropped' in capsys.readouterr().err
    assert "Été one\ntwo" in cues(output)
    back = transcode(output, tmp_path / "back.mkv")
    assert [codec for codec, _ in summary(back)] == ["ac3", "flac", "subrip", "subrip"]
    assert "Été one\ntwo" in cues(back)
    assert len(chapters(back)) == 3


@pytest.mark.parametrize(
    ("name", "codecs"),
    [
        ("out.webm", ["vp9", "opus", "opus", "webvtt", "webvtt"]),
        ("out.mov", ["h264", "ac3", "pcm_s16le", "mov_text", "mov_text"]),
        ("out.ts", ["h264", "ac3", "aac"]),
        ("out.avi", ["h264", "ac3", "ac3"]),
    ],
)
def test_other_containers(tmp_path, rich, name, codecs):
    output = transcode(rich, tmp_path / name)
    assert [
        s["codec_name"] for s in probe(output)["streams"] if s["codec_type"] != "data"
    ] == codecs
    assert len(tools.luma(output)) == 100
    assert abs(tools.duration(output) - 4) < 0.1


@pytest.mark.parametrize("extension", ["mkv", "mp4"])
def test_trimming_cuts_every_stream_and_the_chapters(tmp_path, rich, extension):
    output = transcode(rich, tmp_path / f"out.{extension}", "--start 1.2 --end 3")
    assert abs(tools.duration(output) - 1.8) < 0.05
    np.testing.assert_allclose([c[:2] for c in chapters(output)], [(0, 0.8), (0.8, 1.8)], atol=0.02)
    assert all(1.6 < tools.times(output, f"a:{n}")[-1] < 1.8 for n in (0, 1))
    assert cues(output).startswith("1\n00:00:00,000")
    assert "--> 00:00:01,800" in cues(output)


def test_choosing_tracks(tmp_path, rich, capsys):
    output = transcode(rich, tmp_path / "a.mp4", "--audio fr,1 --subtitles none")
    assert summary(output) == [("flac", "fre"), ("ac3", "eng")]
    assert tools.upscaler("transcode", rich, "-o", tmp_path / "b.mkv", "--audio ger") == 2
    assert "no audio track matches 'ger'; it has audio 1 (ac3" in capsys.readouterr().err


@pytest.mark.parametrize("extension", ["mkv", "mp4"])
def test_cover_art_is_kept_and_is_not_the_video(tmp_path, extension):
    cover = make(tmp_path / "cover.png", pattern(size="300x300"), "-frames 1")
    source = make(
        tmp_path / "in.mp4",
        pattern(),
        "-i",
        cover,
        "-map 1 -map 0 -c:v:0 copy -disposition:v:0 attached_pic",
    )
    found = streams(transcode(source, tmp_path / f"out.{extension}"), "video")
    assert [(s["width"], s["disposition"]["attached_pic"]) for s in found] == [(96, 0), (300, 1)]


@pytest.mark.parametrize("extension", ["mkv", "mp4", "webm"])
def test_sound_that_switches_between_surround_and_stereo(tmp_path, extension):
    parts = [make(tmp_path / f"{n}.ts", pattern(), tone(), f"-c:a ac3 -ac {n}") for n in (6, 2)]
    (source := tmp_path / "in.ts").write_bytes(b"".join(part.read_bytes() for part in parts * 2))
    samples = tools.sound(transcode(source, tmp_path / f"out.{extension}"))
    assert abs(len(samples) / 8000 - 4) < 0.1
    assert all(samples[8000 * n + 3000 :][:2000].std() > 0.01 for n in range(4))


def test_sound_stays_interleaved_beside_sparse_subtitles(tmp_path):
    (text := tmp_path / "a.srt").write_text(
        "1\n00:00:01,000 --> 00:00:02,000\na\n\n2\n00:02:50,000 --> 00:02:51,000\nb\n"
    )
    source = make(
        tmp_path / "in.mkv",
        pattern(180, "32x32", 2),
        tone(180, 8000),
        "-i",
        text,
        "-c:a flac -max_interleave_delta 0",
    )
    stamps = np.array(tools.packet_times(transcode(source, tmp_path / "out.mkv")))
    assert (np.maximum.accumulate(stamps) - stamps).max() < 1


def test_sound_that_begins_late_in_a_vob_is_not_lost(tmp_path):
    late = f"-itsoffset 20 {tone(2)}"
    source = make(
        tmp_path / "in.vob",
        pattern(40, "320x240"),
        tone(40),
        late,
        "-map 0 -map 1 -map 2 -c:a ac3 -q:v 1 -f dvd",
    )
    with av.open(source) as container:
        assert len(container.streams.audio) == 1
    assert tools.times(transcode(source, tmp_path / "out.mkv"), "a:1")[0] == pytest.approx(
        20, abs=0.05
    )


def test_tags_in_an_old_code_page_are_read(tmp_path):
    source = make(tmp_path / "in.avi", pattern(), "-metadata title=cafX")
    source.write_bytes(source.read_bytes().replace(b"cafX", b"caf\xe9"))
    assert probe(transcode(source, tmp_path / "out.mkv"))["format"]["tags"]["title"] == "café"


@pytest.mark.parametrize("quality", ["-q:v 20", "-q:v 1 -g 1"], ids=["small", "large"])
def test_sound_that_begins_late_in_a_broadcast_is_not_lost(tmp_path, quality):
    source = make(
        tmp_path / "in.ts", pattern(30, "320x240"), f"-itsoffset 20 {tone(2)} {quality} -c:a ac3"
    )
    output = transcode(source, tmp_path / "out.mkv", "-s 32x24")
    assert tools.times(output, "a:0")[[0, -1]] == pytest.approx([20, 22], abs=0.05)
    assert len(tools.times(output)) == 750


def test_broadcast_aac_that_changes_its_channels_is_converted(tmp_path):
    parts = [make(tmp_path / f"{n}.ts", pattern(), tone(), f"-c:a aac -ac {n}") for n in (2, 6)]
    (source := tmp_path / "in.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    assert tools.sound(transcode(source, tmp_path / "out.mkv"), "-xerror")[10000:14000].std() > 0.01


def test_a_long_subtitle_that_spans_the_start_is_kept(tmp_path):
    (text := tmp_path / "a.srt").write_text("1\n00:00:01,000 --> 00:00:58,000\nsign\n")
    source = make(tmp_path / "in.mkv", pattern(60, "32x32", 5), "-i", text, "-g 5")
    assert "00:00:00,000 --> 00:00:05,000\nsign" in cues(
        transcode(source, tmp_path / "out.mkv", "--start 50 --end 55")
    )
