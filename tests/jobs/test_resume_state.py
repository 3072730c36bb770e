"""The key of a job's chunks, the stored state, and state that earlier releases left."""

import json
import struct
import zlib
from dataclasses import replace

import pytest

from tests import tools
from tests.jobs.long_jobs import contents, finished_chunks, stop_after_two_chunks
from tests.media.subtitles.test_drawing import with_captions
from tests.tools import lossless, make
from upscaler.jobs.chunked import recipe
from upscaler.jobs.job import plan_job
from upscaler.jobs.request import Request
from upscaler.options.transcode import TranscodeOptions
from upscaler.picture.degradation import Degradation

SURVEY = "upscaler.inputs.open_input.survey_degradation"
FORMAT_3_DEGRADATION = (
    *("drawn", "softness", "directional_blur", "halo", "noise", "coding_rms", "blocky"),
    *("resolution", "removed_noise"),
)
CUE = "1\n00:00:00,000 --> 00:00:09,000\n{}\n"

# For each option, two settings that differ in it alone. A new option needs a row.
CHANGES_THE_VIDEO = {
    "method": ({}, {"method": "lanczos"}),
    "size": ({}, {"size": "480p"}),
    "scale": ({"scale": 2}, {"scale": 3}),
    "fit": ({"size": "96x96", "fit": "stretch"}, {"size": "96x96", "fit": "crop"}),
    "aspect": ({"size": "96x96", "fit": "pad"}, {"size": "96x96", "fit": "pad", "aspect": "2:1"}),
    "crop": ({"crop": "2:0:0:0"}, {"crop": "0:2:0:0"}),
    "fields": ({}, {"fields": "interlaced"}),
    "field_order": ({"field_order": "tff"}, {"field_order": "bff"}),
    "repair": ({"repair": "dust"}, {"repair": "flicker"}),
    "denoise": ({}, {"denoise": "pde"}),
    "title": ({"title": 1}, {"title": 2}),
    "video": ({"title": 1, "video": 1}, {"title": 1, "video": 2}),
    "join": ({}, {"join": True}),
    "subtitle_files": (
        {"burn": 1, "subtitle_files": ["one.srt"]},
        {"burn": 1, "subtitle_files": ["two.srt"]},
    ),
    "subtitle_encoding": (
        {"burn": 1, "subtitle_files": ["one.srt"], "subtitle_encoding": "cp1250"},
        {"burn": 1, "subtitle_files": ["one.srt"], "subtitle_encoding": "cp1251"},
    ),
    "subtitle_scale": (
        {"burn": 1, "subtitle_files": ["one.srt"]},
        {"burn": 1, "subtitle_files": ["one.srt"], "subtitle_scale": 2},
    ),
    "caption_channel": ({"title": 1, "burn": 1}, {"title": 1, "burn": 1, "caption_channel": 2}),
    "burn": ({"subtitle_files": ["one.srt"]}, {"subtitle_files": ["one.srt"], "burn": 1}),
    "start": ({}, {"start": 0.1}),
    "end": ({}, {"end": 0.3}),
    "codec": ({}, {"codec": "ffv1"}),
    "crf": ({}, {"crf": 30}),
    "preset": ({}, {"preset": "fast"}),
    "encoder_options": ({}, {"encoder_options": {"bf": "0"}}),
    "backend": ({}, {"backend": "cpu"}),
}
LEAVES_THE_VIDEO = {
    "audio": "none",
    "subtitles": "none",
    "audio_codec": "aac",
    "audio_bitrate": "96k",
    "stereo": True,
    "audio_delay": 0.1,
    "audio_channel": "left",
    "device": 0,
    "threads": 1,
    "cluster": "local",
    "keep_time": True,
    "overwrite": True,
}


@pytest.fixture(scope="module")
def broadcast(tmp_path_factory):
    """Two channels, with subtitle files beside them."""
    folder = tmp_path_factory.mktemp("key")
    for name in ("one", "two"):
        (folder / f"{name}.srt").write_bytes(CUE.format(f"{name} caf\xe9").encode("latin-1"))
    channels = "-map 0 -map 0 -map 1 -map 0 -program st=0:st=2:st=3 -program st=1"
    return make(folder / "in.ts", tools.pattern(0.5), tools.tone(0.5), channels)


@pytest.fixture(scope="module")
def captioned(tmp_path_factory):
    return with_captions(tmp_path_factory.mktemp("captions"), {})


@pytest.fixture
def key(broadcast, captioned, monkeypatch):
    monkeypatch.chdir(broadcast.parent)

    def of(**options):
        name = str(captioned) if "burn" in options and "title" in options else "in.ts"
        request = Request.of(name, "out.mkv", TranscodeOptions.parse(**options))
        return recipe.key_of(recipe.recipe_of(plan_job(request)))

    return of


def test_every_option_is_known_to_change_the_video_or_not():
    declared = {option.name for option in TranscodeOptions.declared()}
    assert declared == CHANGES_THE_VIDEO.keys() | LEAVES_THE_VIDEO.keys()


@pytest.mark.parametrize("name", CHANGES_THE_VIDEO)
def test_an_option_that_changes_the_video_changes_the_key(key, name):
    one, other = CHANGES_THE_VIDEO[name]
    assert key(**one) != key(**other)


def test_other_options_keep_the_key(key):
    assert key(**LEAVES_THE_VIDEO) == key()


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (
            {"method": "restore:effort=high:content=drawn"},
            {"method": "restore:content=drawn:effort=high"},
        ),
        ({"method": "restore"}, {"method": "restore:effort=normal"}),
        ({}, {"size": "1080p", "start": 0, "denoise": "none", "crop": "0:0:0:0"}),
        ({"method": "restore"}, {"method": "restore", "repair": "auto"}),
        ({"repair": "dust,flicker"}, {"repair": ["flicker", "dust"]}),
        ({}, {"repair": "none"}),
        ({}, {"codec": "h264", "crf": 18, "preset": "medium"}),
        ({"encoder_options": {"g": 9, "bf": 0}}, {"encoder_options": {"bf": 0, "g": 9}}),
    ],
)
def test_equal_settings_have_one_key(key, one, other):
    assert key(**one) == key(**other)


def state_file(output):
    (path,) = output.parent.glob("*/*.json")
    return path


def test_state_keeps_its_form(tmp_path, plain):
    """A change here needs a new format, and a migration."""
    stop_after_two_chunks(plain, output := tmp_path / "out.mkv")
    state = json.loads(state_file(output).read_text())
    assert state.pop("checksum") == zlib.crc32(json.dumps(state, sort_keys=True).encode())
    ((size, _, modified),) = state["recipe"].pop("input")
    assert (size, modified) == (plain.stat().st_size, plain.stat().st_mtime_ns)
    assert len(state.pop("bounds")) == 4
    assert state == {
        "format": 4,
        "recipe": {
            "title": None,
            "span": [0, 2**62],
            "size": [64, 64],
            "crop": [0, 0, 0, 0],
            "encoder": ["ffv1", "yuv420p", {"level": "3", "g": "1"}],
        },
        "degradation": None,
        "repairs": [],
        "weights": None,
    }
    data = finished_chunks(output)[0].read_bytes()
    assert struct.unpack_from("<qqq?", data)[2:] == (4800, True)
    length, checksum = struct.unpack("<II", data[-8:])
    assert checksum == zlib.crc32(data[:-8])
    assert set(json.loads(data[-8 - length : -8])) == {
        "frames",
        "damaged",
        "read_up_to",
        "header",
        "packets_read",
        "frames_decoded",
    }


def as_an_earlier_release_left_it(output, version, **spelled):
    """Rewrite the state in an earlier format, and give the chunks the key that it had there."""
    path = state_file(output)
    state = json.loads(path.read_text())
    always = {"method": "nohalo", "denoise": "None", "fit": "contain", "aspect": "None"}
    always |= {"fields": ["auto", "auto"], "backend": "auto"}
    old = {"format": version, "recipe": always | state["recipe"] | spelled}
    old["bounds"] = state["bounds"]
    if version > 1:
        measured = {name: state["degradation"][name] for name in FORMAT_3_DEGRADATION}
    if version == 3:
        old |= {"recipe": state["recipe"], "degradation": measured}
        old |= {"repairs": state["repairs"], "weights": recipe.digest(b"others")}
    if version == 2:
        old["condition"] = measured
        del measured["resolution"], measured["removed_noise"]
        measured["smear"] = measured.pop("directional_blur")
        measured["damage"] = measured.pop("coding_rms")
    key = recipe.digest(json.dumps(old["recipe"], sort_keys=True).encode())
    path.unlink()
    path.with_stem(key).write_text(json.dumps(old))
    for chunk in finished_chunks(output):
        chunk.rename(chunk.with_name(chunk.name.replace(path.stem, key)))


@pytest.mark.parametrize("version", [2, 3, 4])
def test_restore_resumes_to_the_same_frames_with_what_it_measured(
    tmp_path, brief, short_chunks, monkeypatch, capsys, version
):
    measured = Degradation(softness=0.7, directional_blur=(0.9, 0), noise=2, coding_rms=3)
    if version == 4:
        measured = replace(measured, coarseness=(0.5, 0.1), dot_crawl=0.8, chroma_delay=(2.5, 1))
    monkeypatch.setattr(SURVEY, lambda *_: measured)
    whole = lossless(brief, tmp_path / "whole.mkv", "--scale 2 -m restore")
    stop_after_two_chunks(brief, output := tmp_path / "out.mkv", method="restore", threads=1)
    if version < 4:
        as_an_earlier_release_left_it(output, version, method="restore:effort=normal")
    monkeypatch.setattr(SURVEY, lambda *_: Degradation(softness=2.5))
    assert contents(lossless(brief, output, "--scale 2 -m restore")) == contents(whole)
    assert "resuming: 2 of" in (said := capsys.readouterr().err)
    assert ("weights have changed since this job began, so from 0:00:0" in said) == (version < 4)
    assert (f"to start afresh, delete {output}" in said) == (version < 4)


def test_a_job_of_format_1_finishes_with_the_single_frame_networks(
    tmp_path, brief, short_chunks, monkeypatch, capsys
):
    with monkeypatch.context() as earlier:
        earlier.setattr(SURVEY, lambda *_: None)
        stop_after_two_chunks(brief, output := tmp_path / "out.mkv", method="restore")
    as_an_earlier_release_left_it(output, 1)
    lossless(brief, output, "--scale 2 -m restore")
    assert "resuming: 2 of" in capsys.readouterr().err
    expected = lossless(brief, tmp_path / "old.mkv", "--scale 2 -m restore:source=compressed")
    assert contents(output) == contents(expected)


@pytest.mark.parametrize("bound", ["later", "infinite"])
def test_damaged_state_is_not_trusted(tmp_path, plain, capsys, bound):
    stop_after_two_chunks(plain, output := tmp_path / "out.mkv")
    state = json.loads(state_file(output).read_text())
    state["bounds"][2] = state["bounds"][2] + 10**8 if bound == "later" else 1e999
    state_file(output).write_text(json.dumps(state))
    assert len(tools.times(lossless(plain, output, "--scale 2"))) == len(tools.times(plain))
    assert "are damaged; starting afresh" in capsys.readouterr().err


def test_a_chunk_with_a_damaged_trailer_is_made_again(tmp_path, plain, capsys):
    stop_after_two_chunks(plain, output := tmp_path / "out.mkv")
    data = bytearray((chunk := finished_chunks(output)[0]).read_bytes())
    data[-7] ^= 1
    chunk.write_bytes(data)
    assert len(tools.times(lossless(plain, output, "--scale 2"))) == len(tools.times(plain))
    assert "resuming: 1 of 3" in capsys.readouterr().err
