import zlib

import numpy as np
import pytest

from tests import matroska, tools
from tests.matroska import element, elements
from tests.tools import info, make, pattern, streams, tone, transcode


@pytest.fixture(scope="module")
def surround(tmp_path_factory):
    loud = "-f lavfi -i aevalsrc=0.9*sin(2*PI*440*t):c=5.1:s=48000:d=2"
    return make(tmp_path_factory.mktemp("sound") / "in.mkv", pattern(2), loud, "-c:v ffv1 -c:a ac3")


@pytest.mark.parametrize("codec", ["aac", "ac3", "opus", "flac"])
def test_each_codec_with_a_downmix_that_does_not_clip(tmp_path, surround, codec):
    output = transcode(surround, tmp_path / "out.mp4", f"--audio-codec {codec} --stereo")
    assert [(s["codec_name"], s["channels"]) for s in streams(output, "audio")] == [(codec, 2)]
    samples = np.frombuffer(tools.ffmpeg("-i", output, "-f f32le -"), np.float32)[20000:-20000]
    assert 0.7 < np.abs(samples).max() < 0.98


def test_a_bit_rate(tmp_path, surround):
    output = transcode(surround, tmp_path / "out.mkv", "--audio-codec ac3 --audio-bitrate 256k")
    assert len(tools.ffmpeg("-i", output, "-c copy -f ac3 -")) == pytest.approx(64000, rel=0.03)


@pytest.mark.parametrize(
    ("name", "flags", "message"),
    [
        ("out.webm", "--audio-codec copy", "cannot be copied, since WebM cannot hold it"),
        ("out.webm", "--audio-codec aac", "WebM cannot hold aac"),
        ("out.mkv", "--audio-codec flak", "did you mean flac"),
        ("out.mkv", "--audio-codec copy --stereo", "cannot change"),
        ("out.mkv", "--audio-bitrate loud", "as in 192k"),
        ("out.mkv", "--audio-codec ac3 --audio-bitrate 900k", "at most 640k"),
    ],
)
def test_refusals(tmp_path, surround, capsys, name, flags, message):
    assert tools.upscaler("transcode", surround, "-o", tmp_path / name, flags) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_one_line_gives_the_flags_that_make_it_play_anywhere(tmp_path, capsys):
    source = make(
        tmp_path / "in.mkv", pattern(), tone(), "-pix_fmt yuv422p10le -c:v ffv1 -c:a pcm_s16le"
    )
    (line,) = info(capsys, source, "--format mp4")["warnings"]
    assert "refuse 10-bit H.264 and FLAC in MP4" in line
    output = transcode(source, tmp_path / "out.mp4", line.partition(" add ")[2])
    assert (tools.video(output)["pix_fmt"], streams(output, "audio")[0]["codec_name"]) == (
        "yuv420p",
        "aac",
    )
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize("extension", ["mkv", "mp4", "mov", "webm"])
def test_a_regional_language_is_kept(tmp_path, capsys, extension):
    source = make(tmp_path / "in.mkv", pattern(), tone(), "-c:v ffv1 -c:a mp2")
    matroska.rewrite(source, 1, element(0x22B59C, "por") + element(0x22B59D, "pt-BR"))
    output = transcode(source, tmp_path / f"out.{extension}", "--audio pt-br")
    assert streams(output, "audio")[0]["tags"]["language"] == "por"
    assert len(tools.sound(output)) > 7900
    assert info(capsys, output)["tracks"][0]["regional_language"] == "pt-BR"
    if extension == "mkv":
        tracks = dict(elements(list(elements(output.read_bytes()))[1][1]))[matroska.TRACKS]
        assert tracks[2:6] == zlib.crc32(tracks[6:]).to_bytes(4, "little")
        assert dict(elements(list(elements(tracks))[2][1]))[0x22B59D] == b"pt-BR"
    assert "cannot state its region" in info(capsys, source, "--format ts")["warnings"][0]
