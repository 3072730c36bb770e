"""One-sided tapes, studios' separate channels, and PCM."""

import numpy as np
import pytest

from tests import tools
from tests.tools import make, transcode

TONE = "0.5*sin(6283*t)"


def with_channels(path, *channels, codec="pcm_s16le"):
    sound = f"-f lavfi -i aevalsrc={'|'.join(channels)}:s=48000:d=0.5"
    return make(path, tools.pattern(0.5), sound, f"-c:v mpeg2video -c:a {codec}")


def loud_channels(path):
    """Counting on through all the tracks, from 0."""
    peaks = []
    for number, stream in enumerate(tools.streams(path, "audio")):
        data = tools.ffmpeg("-i", path, f"-map 0:a:{number} -f f32le -")
        peaks += np.frombuffer(data, np.float32).reshape(-1, stream["channels"]).max(0).tolist()
    return [index for index, peak in enumerate(peaks) if peak > 0.4]


@pytest.mark.parametrize(
    ("count", "loud", "name", "flags", "tracks"),
    [
        (8, 3, "out.mp4", "--audio-codec aac", 4),
        (16, 14, "out.mp4", "", 8),
        (8, 3, "out.mkv", "--audio-codec flac", 1),
        (16, 14, "out.mov", "--start 0.1", 1),
    ],
)
def test_no_separate_channel_is_lost(tmp_path, capsys, count, loud, name, flags, tracks):
    source = with_channels(tmp_path / "in.mxf", *(TONE if n == loud else "0" for n in range(count)))
    output = transcode(source, tmp_path / name, flags)
    assert loud_channels(output) == [loud]
    assert len(tools.streams(output, "audio")) == tracks
    assert (f"{count} separate channels become {tracks} tracks" in capsys.readouterr().err) == (
        tracks > 1
    )


def test_one_silent_side_is_noted_and_mended(tmp_path, capsys):
    source = with_channels(tmp_path / "in.avi", "0.001*sin(314*t)", TONE)
    assert tools.info(capsys, source)["tracks"][0]["only_side_with_sound"] == "right"
    assert tools.upscaler("info", source) == 0
    assert "on the right only; --audio-channel right" in capsys.readouterr().out
    output = transcode(source, tmp_path / "right.mkv", "--audio-channel right")
    assert loud_channels(output) == [0, 1]
    assert tools.info(capsys, output)["tracks"][0]["only_side_with_sound"] is None
    assert loud_channels(transcode(source, tmp_path / "left.mkv", "--audio-channel left")) == []


@pytest.mark.parametrize(
    ("name", "codec", "flags", "expected"),
    [
        ("in.mov", "pcm_s24be", "", "pcm_s24be"),
        ("in.mkv", "flac", "", "pcm_s24le"),
        ("in.avi", "pcm_u8", "", "pcm_s16le"),
        ("in.mkv", "ac3", "--audio-codec pcm", "pcm_s24le"),
    ],
)
def test_quicktime_gets_pcm(tmp_path, name, codec, flags, expected):
    source = with_channels(tmp_path / name, TONE, codec=codec)
    output = transcode(source, tmp_path / "out.mov", flags)
    assert tools.streams(output, "audio")[0]["codec_name"] == expected
    if not flags:
        assert np.array_equal(*(tools.sound(each, rate=48000) for each in (source, output)))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--audio-codec pcm", "MP4 cannot hold pcm"),
        ("--audio-codec copy --audio-channel left", "does not go with --audio-channel"),
        ("--audio-delay nan", "--audio-delay takes seconds"),
        ("--audio-channel middle", "unknown audio channel"),
    ],
)
def test_refusals(tmp_path, capsys, flags, cause):
    assert tools.upscaler("transcode", tools.SAMPLE, "-o", tmp_path / "out.mp4", flags) == 2
    assert cause in capsys.readouterr().err
