import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import matroska, tools
from tests.matroska import element
from tests.tools import info, lossless, make, pattern
from upscaler.media.read.probe.frame_rate import measured_rate
from upscaler.picture.bars import bars_of
from upscaler.picture.frame import Format, Frame, PixelFormat, Size
from upscaler.picture.time import MILLISECOND, SECOND

RATES = [Fraction(24000, 1001), Fraction(25), Fraction(30000, 1001), Fraction(50), Fraction(15)]


def stamps(rate, tick, lost=(), count=24):
    return [int(n * SECOND / rate / tick + 0.5) * tick for n in range(count) if n not in lost]


@given(
    st.sampled_from(RATES),
    st.sampled_from([None, MILLISECOND, SECOND // 90000]),
    st.sets(st.integers(1, 22), max_size=2),
)
def test_lost_frames_do_not_change_the_rate(rate, tick, lost):
    tick = tick or round(SECOND / rate)
    assert measured_rate(stamps(rate, tick, lost), [rate], tick) == rate


@pytest.mark.parametrize("lost", [{3, 4, 5, 6}, {2, 9, 11, 20}, {1, 3, 5}], ids=str)
def test_nor_do_several_on_a_clock_that_ticks_once_a_frame(lost):
    assert measured_rate(stamps(25, SECOND // 25, lost), [], SECOND // 25) == 25


@pytest.mark.parametrize(
    ("rate", "clock"), [(24, 30), (24, 60), (25, 60), (30, 100), (25, 50), (24, 120)]
)
def test_a_coarse_clock_is_not_taken_for_the_rate(rate, clock):
    found = measured_rate(
        stamps(rate, SECOND // clock, count=32), [Fraction(clock)], SECOND // clock
    )
    assert found == pytest.approx(rate, rel=0.002)


def test_jitter_does_not_change_the_rate(rng):
    times = np.array(stamps(25, MILLISECOND)) + rng.integers(-3, 4, 24) * MILLISECOND
    assert measured_rate(times.tolist(), [Fraction(1000)], MILLISECOND) == 25


def test_a_capture_that_lost_an_early_frame_is_still_film(tmp_path, capsys):
    filters = "scale=192:128,scroll=h=0.01,telecine,select='not(eq(n,7))',setfield=prog"
    source = make(
        tmp_path / "in.avi",
        "-i",
        tools.SAMPLE,
        f"-an -t 3 -vf {filters} -fps_mode passthrough -enc_time_base 1001/30000 -c:v huffyuv",
    )
    found = info(capsys, source)
    assert (found["video"]["fields"], found["video"]["field_order"]) == ("hard-telecined", "tff")
    assert found["output"]["rate"] == pytest.approx(24000 / 1001)


def test_fields_in_packets_of_their_own_count_as_frames(tmp_path, capsys, monkeypatch):
    """No encoder here codes fields apart, so each frame's packet is given a twin half way on."""
    from upscaler.media.read.probe import first_frames

    rate = first_frames._rate

    def with_twins(source, head, *rest):
        head.video_packets += [replace(p, pts=p.pts + SECOND // 50) for p in head.video_packets]
        return rate(source, head, *rest)

    monkeypatch.setattr(first_frames, "_rate", with_twins)
    source = make(
        tmp_path / "in.ts",
        pattern(2),
        "-vf setfield=tff -flags +ildct -c:v libx264 -preset ultrafast",
    )
    assert info(capsys, source)["video"]["rate"] == 25


@pytest.mark.parametrize("size", ["720x480", "704x576", "352x288"])
def test_sd_without_an_aspect_is_4_3(tmp_path, capsys, size):
    source = make(tmp_path / "in.avi", pattern(0.1, size), "-vf setsar=0 -c:v huffyuv")
    found = info(capsys, source)
    assert (found["output"]["width"], found["output"]["height"]) == (1440, 1080)
    assert f"{size} states no aspect" in found["warnings"][0]
    found = info(capsys, source, "--aspect 16:9")
    assert (found["output"]["width"], found["warnings"]) == (1920, [])


@pytest.mark.parametrize(
    ("shown", "width", "warning"),
    [
        ((720, 480), 1920, "says 3:2 and the video stream 16:9; 16:9"),
        ((640, 480), 1440, "4:3 is used"),
        ((853, 480), 1920, None),
    ],
)
def test_a_container_that_disagrees_with_its_stream(tmp_path, capsys, shown, width, warning):
    source = make(tmp_path / "in.mkv", pattern(0.1, "720x480"), "-aspect 16:9 -c:v mpeg2video")
    matroska.rewrite(source, in_video=element(0x54B0, shown[0]) + element(0x54BA, shown[1]))
    found = info(capsys, source)
    assert found["output"]["width"] == width
    assert [warning in line for line in found["warnings"]] == [True] * bool(warning)


@pytest.mark.parametrize(("more", "size"), [("", (92, 44)), ("--crop 12:0:0:0", (92, 40))])
def test_the_containers_crop_is_honoured(tmp_path, more, size):
    source = make(tmp_path / "in.mkv", pattern(0.1), "-c:v ffv1")
    expected = tools.luma(source)[:, 52 - size[1] : 52, 4:]
    crop = {0x54BB: 8, 0x54AA: 12, 0x54CC: 4, 0x54B0: 92, 0x54BA: 44}
    matroska.rewrite(source, in_video=b"".join(element(*pair) for pair in crop.items()))
    assert np.array_equal(tools.luma(lossless(source, tmp_path / "out.mkv", more)), expected)


@pytest.mark.parametrize(
    ("overscan", "bars", "expected"),
    [(np.s_[474:], 60, 60), (np.s_[1:3], 60, 60), (np.s_[468:476], 60, 60), (np.s_[474:], 0, 0)],
    ids=["head switching", "caption lines", "above a black edge", "no bars"],
)
def test_bars_are_seen_through_the_noise_at_a_tapes_edges(rng, overscan, bars, expected):
    plane = np.full((480, 720), 16, np.uint8)
    plane[bars : 480 - bars, 8:] = 120
    plane[overscan] = rng.integers(16, 235, plane[overscan].shape)
    assert bars_of(Frame([plane], Format(Size(720, 480), PixelFormat("grey")))) == (
        expected,
        expected,
        8,
        0,
    )


def test_a_huge_y4m_header_names_the_limit(tmp_path, capsys):
    (source := tmp_path / "in.y4m").write_bytes(
        b"YUV4MPEG2 W60000 H60000 F25:1 Ip C420jpeg\nFRAME\n"
    )
    assert tools.upscaler("info", source) == 1
    assert "60000x60000 is past the limit for video: 16384" in capsys.readouterr().err
    piped = subprocess.run(
        [sys.executable, "-m", "upscaler", "info", "-"],
        input=source.read_bytes(),
        capture_output=True,
    )
    assert b"60000x60000 is past the limit" in piped.stderr
