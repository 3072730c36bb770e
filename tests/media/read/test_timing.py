import struct
import subprocess
import sys
from fractions import Fraction

import av
import numpy as np
import pytest

from tests import tools
from tests.tools import NTSC, lossless, make, pattern, tone, transcode
from upscaler.media.read.demux.packet_reader import PacketReader
from upscaler.media.read.demux.timeline import Packet, Timeline
from upscaler.media.read.probe.open_source import open_source
from upscaler.picture.time import SECOND, ticks_of


def flash_and_beep(path, seconds, at, *arguments, rate=NTSC, sound_seconds=None):
    picture = (
        f"color=black:32x32:r={rate}:d={seconds},drawbox=c=white:"
        f"t=fill:enable='between(t,{at},{at + 0.2})'"
    )
    beep = f"sine=r=48000:d=0.2,adelay={at * 1000:.0f},apad=whole_dur={sound_seconds or seconds}"
    return make(path, "-f lavfi -i", [picture], "-f lavfi -i", [beep], *arguments)


def onsets(flags):
    flags = np.flatnonzero(flags)
    return flags[np.diff(flags, prepend=-(10**9)) > 1]


def lags(path):
    """How long after each flash its beep comes."""
    flashes = tools.times(path)[onsets(tools.luma(path)[:, 0, 0] > 128)]
    loud = np.abs(tools.sound(path)) > 0.03
    beeps = onsets(loud[: len(loud) // 40 * 40].reshape(-1, 40).any(axis=1)) / 200
    return beeps + tools.times(path, "a:0")[0] - flashes


def joined(path, parts):
    path.write_bytes(b"".join(part.read_bytes() for part in parts))
    return path


@pytest.mark.parametrize("extension", ["mkv", "mp4"])
@pytest.mark.parametrize("codec", ["ac3", "pcm_s16be"])
def test_joined_vobs_keep_sound_and_picture_together(tmp_path, extension, codec, capsys):
    parts = [
        flash_and_beep(
            tmp_path / f"{n}.vob",
            1.5,
            1.001,
            f"-bf 2 -c:a {codec} -output_ts_offset {offset} -f dvd",
            sound_seconds=length,
        )
        for n, (length, offset) in enumerate([(1.3, 0), (1.7, 0), (1.5, 500), (1.45, 0)])
    ]
    output = transcode(joined(tmp_path / "in.vob", parts * 3), tmp_path / f"out.{extension}")
    assert len(tools.times(output)) == 12 * 45
    assert len(lags(output)) == 12
    assert np.abs(lags(output)).max() < 1 / 30
    assert tools.times(output, "a:0")[0] == 0
    assert abs(tools.duration(output) - 18) < 0.2
    assert "timestamps jump in 11 places" in capsys.readouterr().err


def test_two_hours_do_not_drift():
    frame, packet = SECOND * 1001 // 30000, SECOND * 1536 // 48000
    timeline, last = Timeline(0, frame, discontinuous=True), {}
    for _ in range(120):
        items = [Packet(None, 0, "video", n * frame, n * frame, frame) for n in range(1800)]
        items += [Packet(None, 1, "audio", n * packet, n * packet, packet) for n in range(1876)]
        # Sound is stored a little ahead of its picture.
        for item in sorted(
            items, key=lambda item: item.time - (item.kind == "audio") * SECOND // 5
        ):
            last |= {moved.kind: moved.time for moved in timeline.push(item)}
    assert last == {"video": (120 * 1800 - 1) * frame, "audio": 119 * 1800 * frame + 1875 * packet}


@pytest.mark.parametrize("late", ["v", "a"])
def test_streams_that_start_apart_stay_so(tmp_path, late):
    even = flash_and_beep(tmp_path / "even.mkv", 2, 1.0, "-c:v ffv1 -c:a pcm_s16le", rate=25)
    maps = "-map 1:v -map 0:a" if late == "v" else "-map 0:v -map 1:a"
    source = make(
        tmp_path / "in.mkv",
        "-i",
        even,
        "-itsoffset 0.4 -i",
        even,
        maps,
        "-c copy -output_ts_offset 7",
    )
    for name in ("out.mkv", "out.mp4", "out.webm"):
        output = transcode(source, tmp_path / name)
        assert lags(output) == pytest.approx([-0.4 if late == "v" else 0.4], abs=0.015)
        assert abs(tools.duration(output) - 2.4) < 0.05


def with_stamps(path, stamps):
    with av.open(path, "w") as container:
        stream = container.add_stream("ffv1", 25, width=32, height=32, time_base=Fraction(1, 1000))
        for index, stamp in enumerate(stamps):
            frame = av.VideoFrame.from_ndarray(
                np.full((48, 32), 20 + 5 * index, np.uint8), "yuv420p"
            )
            frame.pts = index
            for packet in stream.encode(frame):
                packet.pts = packet.dts = stamp
                container.mux(packet)
    return path


@pytest.mark.parametrize("extension", ["mkv", "mp4"])
def test_a_variable_rate_is_timed_by_its_timestamps(tmp_path, extension):
    stamps = [0, 13, 45, 300, 310, 1500, 1533, 1590, 4000]
    output = transcode(with_stamps(tmp_path / "in.mkv", stamps), tmp_path / f"out.{extension}")
    np.testing.assert_allclose(tools.times(output) * 1000, stamps, atol=1.01)


def test_repeated_timestamps_lose_no_frame(tmp_path):
    stamps = [0, 40, 40, 120, 160, 160, 200, 240, 280, 320, 360]
    output = lossless(with_stamps(tmp_path / "in.mkv", stamps), tmp_path / "out.mkv")
    assert tools.luma(output)[:, 0, 0].tolist() == [20 + 5 * index for index in range(11)]
    assert np.diff(tools.times(output)).min() > 0.01
    assert tools.times(output)[-1] == 0.36


@pytest.mark.parametrize(
    ("name", "codec"), [("in.h264", "libx264"), ("in.m2v", "mpeg2video"), ("in.avi", "libx264")]
)
def test_a_stream_without_timestamps(tmp_path, name, codec, capsys):
    source = make(tmp_path / name, pattern(2, rate=24), f"-c:v {codec} -bf 2")
    output = lossless(source, tmp_path / "out.mkv")
    assert np.array_equal(tools.luma(output), tools.luma(source))
    np.testing.assert_allclose(tools.times(output), np.arange(48) / 24, atol=1e-3)
    assert open_source(str(source)).duration / SECOND == pytest.approx(2, abs=0.1)
    assert "warning" not in capsys.readouterr().err


@pytest.fixture(scope="module")
def counter(tmp_path_factory):
    """A minute in which the frames can be told apart."""
    return make(
        tmp_path_factory.mktemp("counter") / "counter.mkv",
        pattern(60, "64x48"),
        tone(60),
        "-c:v ffv1 -c:a flac",
    )


@pytest.mark.parametrize(
    "name", ["in.vob", "in.ts", "in.mkv", "in.mp4", "in.avi", "in.m2v", "joined.vob"]
)
def test_a_cut_starts_on_the_frame_asked_for(tmp_path, counter, name):
    source = make(tmp_path / name, "-i", counter, "-c:v mpeg2video -bf 2 -g 15 -q:v 3 -c:a mp2")
    if name == "joined.vob":
        joined(
            source,
            [make(tmp_path / "part.vob", "-i", counter, "-t 20 -c:v mpeg2video -bf 2 -q:v 3")] * 3,
        )
    output = lossless(source, tmp_path / "out.mkv", "--start 49.99 --end 51.99")
    first = round(open_source(str(source)).timing.first_frame / SECOND * 25 - 0.25)
    assert np.array_equal(tools.luma(output), tools.luma(source)[1250 - first : 1300 - first])
    assert abs(tools.duration(output) - 2) < 0.06


def test_seeking_reads_only_near_its_target(tmp_path, counter):
    source = open_source(str(make(tmp_path / "in.vob", "-i", counter, "-f dvd")))
    with PacketReader.from_time(source, 50 * SECOND) as reader:
        assert 38 * SECOND < next(iter(reader)).time <= 50 * SECOND


def test_a_still_picture_lasts_as_long_as_its_sound(tmp_path):
    source = make(tmp_path / "in.vob", pattern(0.04), tone(20), "-c:a ac3 -f dvd")
    assert float(tools.video(transcode(source, tmp_path / "a.mp4"))["duration"]) == pytest.approx(
        20, abs=0.1
    )
    assert len(tools.luma(transcode(source, tmp_path / "b.mkv", "--start 15"))) == 1


def test_y4m_goes_in_and_out_through_pipes(tmp_path):
    source = make(tmp_path / "in.y4m", pattern(3))
    command = [
        sys.executable,
        "-m",
        "upscaler",
        "transcode",
        "-",
        "-o",
        "-",
        "--scale",
        "2",
        "-m",
        "nearest",
    ]
    done = subprocess.run(command, input=source.read_bytes(), capture_output=True, check=True)
    (output := tmp_path / "out.y4m").write_bytes(done.stdout)
    assert np.array_equal(
        tools.luma(output), tools.luma(source).repeat(2, axis=1).repeat(2, axis=2)
    )
    assert tools.video(output)["r_frame_rate"] == "25/1"


def test_a_piped_container_keeps_its_sound(tmp_path):
    source, output = flash_and_beep(tmp_path / "in.ts", 3, 2.002, "-c:a ac3"), tmp_path / "out.mkv"
    command = [sys.executable, "-m", "upscaler", "transcode", "-", "-o", output, "--scale", "1"]
    subprocess.run(command, input=source.read_bytes(), check=True)
    assert lags(output) == pytest.approx([0], abs=0.02)


def test_a_fixed_rate_output_repeats_frames_to_keep_time(tmp_path):
    stamps = [0, 40, 80, 120, 160, 400, 440]
    output = transcode(with_stamps(tmp_path / "in.mkv", stamps), tmp_path / "out.y4m")
    assert tools.luma(output)[:, 0, 0].tolist() == [20, 25, 30, 35, *[40] * 6, 45, 50]


def test_packets_shorter_than_a_millisecond_do_not_drift(tmp_path):
    source = flash_and_beep(tmp_path / "in.mkv", 3, 2.0, "-c:a truehd -strict -2", rate=25)
    assert tools.times(transcode(source, tmp_path / "out.mkv"), "a:0")[-1] == pytest.approx(
        3, abs=0.01
    )


def test_avi_keeps_late_sound_in_its_place(tmp_path):
    source = flash_and_beep(tmp_path / "in.mkv", 3, 2.0, "-af aselect=gte(t\\,1) -c:a ac3", rate=25)
    output = transcode(source, tmp_path / "out.avi", "--codec h264")
    assert np.argmax(np.abs(tools.sound(output)) > 0.03) / 8000 == pytest.approx(2, abs=0.02)
    assert tools.video(output)["has_b_frames"] == 0


def test_sound_long_before_the_first_picture_is_kept(tmp_path):
    source = make(
        tmp_path / "in.ts", "-itsoffset 15", pattern(1), tone(16), "-fps_mode passthrough"
    )
    assert tools.times(transcode(source, tmp_path / "out.mkv"))[0] == pytest.approx(15, abs=0.05)


def test_sound_that_an_edit_list_removed_stays_removed(tmp_path):
    whole = make(tmp_path / "whole.mp4", pattern(4), tone(4), "-g 100")
    output = transcode(
        make(tmp_path / "in.mp4", "-ss 2.4 -i", whole, "-c copy"), tmp_path / "out.mkv"
    )
    assert tools.duration(output) == pytest.approx(1.6, abs=0.06)


def test_an_absurd_stated_duration_is_measured_instead(tmp_path, capsys):
    data = bytearray(make(tmp_path / "in.mkv", tools.pattern(1), "-c:v ffv1").read_bytes())
    struct.pack_into(">d", data, data.index(b"\x44\x89\x88") + 3, 1e11)
    (source := tmp_path / "in.mkv").write_bytes(data)
    assert tools.duration(source) > 1e6
    assert open_source(str(source)).duration == SECOND
    assert len(tools.times(lossless(source, tmp_path / "out.mkv"))) == 25
    assert "truncated at 0:00:01" in capsys.readouterr().err


@pytest.mark.parametrize(("unit", "count"), [(90_000, 45_000), (11, 6), (10**9, 10**9 // 2)])
def test_packet_times_are_rounded_to_ticks(unit, count):
    assert ticks_of(Fraction(1, unit))(count) == round(Fraction(count, unit) * SECOND)
