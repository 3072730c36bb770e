"""The comparison of an output with its source. Each fault here is put in on purpose."""

import json
from itertools import count

import pytest

from tests import tools
from tests.tools import make, transcode
from upscaler.jobs import segment
from upscaler.media.read.decode.video import VideoDecoder
from upscaler.media.write import audio_writers
from upscaler.media.write.track_writer import TrackWriter
from upscaler.picture.time import SECOND


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("verify") / "in.mkv"
    return make(path, tools.pattern(6, "32x32"), tools.tone(6), "-ac 2 -c:v ffv1 -c:a mp2")


def found(capsys, source, output, *more):
    transcode(source, output, "--json", *more)
    printed = capsys.readouterr()
    mismatches = json.loads(printed.out)["mismatches"]
    assert all(f"{each['message']}\n" in printed.err for each in mismatches)
    return [(each["check"], each["track"][:5], each["message"]) for each in mismatches]


def lacking(start, end):
    return f"the output lacks what the source has from 0:00:0{start} to 0:00:0{end}"


@pytest.mark.parametrize(
    ("start", "end", "check"), [(0, 2, "gap"), (2, 4, "gap"), (3, 6, "length")]
)
def test_lost_sound(tmp_path, source, monkeypatch, capsys, start, end, check):
    def push(writer, packet, push=TrackWriter.push):
        if not start * SECOND < packet.time + packet.duration <= (end + 0.04) * SECOND:
            push(writer, packet)

    monkeypatch.setattr(TrackWriter, "push", push)
    assert found(capsys, source, tmp_path / "out.mkv") == [(check, "audio", lacking(start, end))]


@pytest.mark.parametrize("name", ["out.mp4", "out.y4m"])
def test_a_picture_that_ends_early(tmp_path, source, monkeypatch, capsys, name):
    between = segment._between
    monkeypatch.setattr(segment, "_between", lambda f, start, _: between(f, start, 3 * SECOND))
    assert found(capsys, source, tmp_path / name) == [("length", "video", lacking(3, 6))]


def test_packets_that_give_no_frames(tmp_path, source, monkeypatch, capsys):
    queue, numbers = VideoDecoder._queue, count()
    monkeypatch.setattr(VideoDecoder, "_queue", lambda *a: () if next(numbers) % 2 else queue(*a))
    ((check, _, message),) = found(capsys, source, tmp_path / "out.mkv")
    assert check == "frames"
    assert message.endswith("packets gave only 75 frames")


def test_sound_that_overlaps(tmp_path, source, monkeypatch, capsys):
    push = TrackWriter.push
    monkeypatch.setattr(
        TrackWriter, "push", lambda *a: [push(*a), a[0]._write(b"x", a[1].time, a[1].duration)]
    )
    assert found(capsys, source, tmp_path / "out.mkv") == [
        ("length", "audio", "12.0 s of sound lie within 6.0 s")
    ]


def test_a_lost_channel(tmp_path, source, monkeypatch, capsys):
    monkeypatch.setitem(audio_writers._LAYOUTS, 2, "mono")
    assert found(capsys, source, tmp_path / "out.mkv", "--audio-codec aac") == [
        ("channels", "audio", "the output has 1 of its 2 channels")
    ]


def test_an_output_that_outlasts_its_source(tmp_path, source, monkeypatch, capsys):
    def stretched(frames, *_):
        return (frame.timed(2 * frame.time, 2 * frame.duration) for frame in frames)

    monkeypatch.setattr(segment, "_trimmed", stretched)
    assert found(capsys, source, tmp_path / "out.mkv") == [
        ("length", "", "the output lasts 12.0 s, where the source states 6.0 s")
    ]


def test_gaps_that_the_source_has_are_no_mismatch(tmp_path, source, capsys):
    gaps = "-vf select='not(between(t,1,3))' -af aselect='between(t,1,2)+between(t,4,5)'"
    gappy = make(tmp_path / "in.mkv", "-i", source, gaps, "-fps_mode vfr -c:v ffv1 -c:a pcm_s16le")
    assert found(capsys, gappy, tmp_path / "out.mkv") == []


def test_slow_reordered_pictures_and_a_late_start_are_no_mismatch(tmp_path, capsys):
    late = "-itsoffset 2", tools.pattern(8, "32x32", 4), tools.tone(1), "-fps_mode passthrough"
    source = make(tmp_path / "in.mkv", *late)
    assert found(capsys, source, tmp_path / "out.mp4", "--codec h264 --audio none") == []


def test_a_recording_that_begins_between_key_frames_is_no_mismatch(tmp_path, capsys):
    data = make(
        tmp_path / "whole.ts", tools.pattern(6), tools.tone(6), "-c:v libx264 -g 75"
    ).read_bytes()
    (source := tmp_path / "in.ts").write_bytes(data[len(data) // 188 // 6 * 188 :])
    assert found(capsys, source, tmp_path / "out.mkv") == []


def test_silence_that_was_filled_in_hides_no_gap(tmp_path, source, monkeypatch, capsys):
    def push(writer, packet, push=audio_writers.AudioTranscoder.push):
        if not 2.04 * SECOND < packet.time < 4 * SECOND:
            push(writer, packet)

    monkeypatch.setattr(audio_writers.AudioTranscoder, "push", push)
    mismatches = found(capsys, source, tmp_path / "out.mkv", "--audio-codec flac")
    assert mismatches == [("gap", "audio", lacking(2, 4))]
