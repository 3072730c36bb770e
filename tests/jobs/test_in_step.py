"""Whatever the container, rate, offset and trim, sound stays with its picture and none is lost."""

from fractions import Fraction

import av
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import upscaler
from tests import flash_and_beep, quicktime, tools
from tests.flash_and_beep import beeps, flashes
from tests.tools import make, transcode

SECONDS, FLASH = 3, 1.6
SOURCES = {
    "mkv": "-c:v libx264 -c:a flac",
    "mp4": "-c:v libx264 -c:a aac",
    "mov": "-c:v mpeg4 -c:a pcm_s16be",
    "ts": "-c:v libx264 -c:a mp2",
    "mpg": "-c:v mpeg2video -c:a ac3 -f vob",
}


def as_played(path):
    """The times of the flash, the beep, and the ends of picture and sound, by the file's clock."""
    with av.open(path) as container:
        frames = list(container.decode())
    pictures = [frame for frame in frames if isinstance(frame, av.VideoFrame)]
    sounds = [frame for frame in frames if isinstance(frame, av.AudioFrame)]
    flash = next(f.time for f in pictures if f.to_ndarray(format="gray").mean() > 128)

    def loud(frame):
        samples = frame.to_ndarray()[0]
        peak = 1 if samples.dtype.kind == "f" else np.iinfo(samples.dtype).max
        return np.abs(samples / peak) > 0.2

    beep = next(f.time + loud(f).argmax() / f.sample_rate for f in sounds if loud(f).any())
    return flash, beep, len(pictures), sum(f.samples / f.sample_rate for f in sounds)


@settings(max_examples=20, phases=[Phase.generate])
@given(
    kind=st.sampled_from(list(SOURCES)),
    output=st.sampled_from(["mkv", "mp4", "mov", "ts"]),
    rate=st.sampled_from(["25", "24000/1001", "30000/1001", "50"]),
    b_frames=st.sampled_from([0, 2, 3]),
    offset=st.sampled_from([0, 0.37, 100]),
    trim=st.tuples(st.sampled_from([0, 0.53, 1.2]), st.sampled_from([None, 2.1, 2.77])),
    delay=st.sampled_from([0, 0, 0.25, -0.3]),
    codec=st.sampled_from(["auto", "auto", "aac"]),
)
def test_a_flash_and_its_beep_stay_together(
    tmp_path_factory, caplog, kind, output, rate, b_frames, offset, trim, delay, codec
):
    folder, (start, end) = tmp_path_factory.mktemp("step"), trim
    coding = f"{SOURCES[kind]} -bf {b_frames} -g 12 -output_ts_offset {offset}"
    source = make(folder / f"in.{kind}", flash_and_beep.inputs(SECONDS, FLASH, rate=rate), coding)
    options = {"start": start, "end": end, "audio_delay": delay, "audio_codec": codec}
    caplog.clear()
    upscaler.transcode(
        source, made := folder / f"out.{output}", scale=1, preset="veryfast", **options
    )
    assert not [message for message in caplog.messages if message.startswith(str(made))]
    old_flash, old_beep, _, _ = as_played(source)
    flash, beep, frames, heard = as_played(made)
    assert beep - flash == pytest.approx(old_beep - old_flash + delay, abs=0.022)
    assert frames == pytest.approx(((end or SECONDS) - start) * Fraction(rate), abs=2.1)
    kept = min(end or np.inf, SECONDS + delay) - max(start, delay if codec == "auto" else 0)
    silence = max(delay - start, 0)
    assert kept - 0.07 <= heard <= kept + silence + 0.11


@pytest.fixture(scope="module", params=["mp4", "mkv"])
def standstill(request, tmp_path_factory):
    """Its picture is held from 1 to 13 seconds, and reordered around that."""
    path = tmp_path_factory.mktemp("held") / f"in.{request.param}"
    holding = "-vf select='not(between(t,1.01,13))' -fps_mode vfr -c:v libx264 -c:a aac"
    return make(path, tools.pattern(14, "32x32"), tools.tone(14, 8000), holding)


@pytest.mark.parametrize(("start", "end"), [(0, 10), (4, 10), (11, 14)])
def test_a_trim_inside_a_held_picture(tmp_path, standstill, capsys, start, end):
    output = transcode(standstill, tmp_path / "out.mp4", f"--start {start} --end {end}")
    assert len(tools.sound(output)) / 8000 == pytest.approx(end - start, abs=0.2)
    assert tools.times(output)[0] == pytest.approx(0, abs=0.13)
    assert float(tools.video(output)["duration"]) == pytest.approx(end - start, abs=0.15)
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize("coding", ["-c:v mjpeg -c:a pcm_s16le", "-c:v libx264 -g 75 -c:a aac"])
def test_an_edit_list_hides_sound_as_it_hides_pictures(tmp_path, capsys, coding):
    whole = make(tmp_path / "whole.mov", flash_and_beep.inputs(10, 9), coding)
    edited = tmp_path / "edited.mov"
    edited.write_bytes(quicktime.with_edits(whole.read_bytes(), [(0, 2), (4, 6), (8, 10)]))
    output = transcode(edited, tmp_path / "out.mkv")
    assert len(tools.times(output)) == 150
    assert flashes(output) == pytest.approx([5], abs=0.05)
    assert beeps(output) == pytest.approx([5], abs=0.07)
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize("coding", ["mpeg1video", "mpeg1video -bf 2", "mpeg2video"])
def test_a_bare_stream_is_evenly_spaced(tmp_path, coding):
    source = make(tmp_path / "in.mpv", tools.pattern(), f"-c:v {coding} -f {coding.split()[0]}")
    assert tools.times(transcode(source, tmp_path / "out.mkv")) == pytest.approx(np.arange(25) / 25)


@pytest.mark.parametrize(
    "change",
    [
        "-c:v libx264 -tables_version 1",
        "-c:v mpeg2video -mpegts_start_pid 0x200",
        "-c:v libx264 -s 64x32 -mpegts_start_pid 0x200 -mpegts_service_id 9 -c:a ac3",
    ],
)
def test_a_recording_whose_streams_change(tmp_path, capsys, change):
    def part(name, coding):
        return make(tmp_path / name, flash_and_beep.inputs(2, 1), "-c:a mp2", coding).read_bytes()

    usual = part("a.ts", "-c:v mpeg2video")
    (source := tmp_path / "in.ts").write_bytes(usual + part("b.ts", change) + usual)
    output = transcode(source, tmp_path / "out.mkv")
    assert len(tools.times(output)) == 150
    assert flashes(output) == pytest.approx([1, 3, 5], abs=0.05)
    assert beeps(output) == pytest.approx(flashes(output), abs=0.04)
    assert "warning" not in capsys.readouterr().err


def test_real_pauses_are_not_wild_timestamps(tmp_path):
    """A screen recording's packets all state the average duration."""
    bursts = "-vf select='lt(mod(t,3),1)' -fps_mode vfr -c:v libx264 -preset ultrafast"
    recording = make(tmp_path / "in.mp4", tools.pattern(9, "32x32", 30), bursts)
    source = make(tmp_path / "in.mkv", "-i", recording, "-c copy -bsf:v setts=duration=0.1/TB")
    assert tools.times(transcode(source, tmp_path / "out.mkv")) == pytest.approx(
        tools.times(source), abs=0.002
    )


def test_a_slide_show_is_trimmed_and_joined_whole(tmp_path):
    slides = make(
        tmp_path / "in.mkv",
        tools.pattern(10, "32x32", 0.2),
        tools.tone(12, 8000),
        "-c:v ffv1 -c:a flac",
    )
    inside = transcode(slides, tmp_path / "inside.mkv", "--start 2 --end 4")
    assert (tools.times(inside).tolist(), round(tools.duration(inside))) == ([0], 2)
    assert (
        len(tools.sound(transcode([slides, slides], tmp_path / "two.mkv", "--join"))) == 24 * 8000
    )
