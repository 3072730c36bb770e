"""Burned text beside FFmpeg's own filters, and without libass."""

import subprocess

import numpy as np
import pytest
from PIL import ImageFont

from tests import tools
from tests.conftest import require
from tests.tools import lossless, make
from upscaler.media.subtitles.draw import libass

HEAD = """[Script Info]
ScriptType: v4.00+
PlayResX: 640
PlayResY: 360
ScaledBorderAndShadow: yes

[V4+ Styles]
Format: Name, Fontname, Fontsize, PrimaryColour, OutlineColour, BackColour, ScaleX, ScaleY, \
BorderStyle, Outline, Shadow, Alignment, MarginV
Style: Default,{font},28,&H00FFFFFF,&H00000000,&H80000000,100,100,1,2,1,2,12

[Events]
Format: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text
"""
EVENTS = [
    (0, 2, r"First, {\i1}in italics{\i0} 東京 1984"),
    (1, 4, "Pushed up, and staying there"),
    (0, 4, r"{\an8\c&H40C0C0&}At the top"),
    (0, 4, r"{\move(100,150,500,200)\frz20\blur2\fad(1500,0)}A sign"),
    (0, 4, r"{\alpha&HFF&\pos(320,100)}Never seen"),
]
SRT = (
    "1\n00:00:00,000 --> 00:00:02,000\n<i>1987年のVHS</i>\nΓειά σου, <b>world</b>\n\n"  # noqa: RUF001
    '2\n00:00:02,000 --> 00:00:04,000\n{\\an8}<font color="#c0c0c0">Up here</font>\n'
)


def script(events, font="DejaVu Sans"):
    lines = (
        f"Dialogue: 0,0:00:0{a}.00,0:00:0{b}.00,Default,,0,0,0,,{text}\n" for a, b, text in events
    )
    return HEAD.format(font=font) + "".join(lines)


@pytest.fixture
def styled():
    require("ffmpeg")
    if not libass.load():
        require("libass9")


@pytest.fixture
def film(tmp_path):
    return make(tmp_path / "film.mkv", "-f lavfi -i color=0x606060:s=640x360:r=2:d=4 -c:v ffv1")


def burned(film, name, text, flags=""):
    film.with_name(name).write_text(text, encoding="utf-8")
    return tools.luma(lossless(film, film.with_name("out.mkv"), "--burn 1 --overwrite", flags))


def by_ffmpeg(film, filter):
    command = ["ffmpeg", "-v", "error", "-i", film.name, "-vf", filter, "theirs.y4m"]
    subprocess.run(command, cwd=film.parent, check=True, stdin=subprocess.DEVNULL)
    return tools.luma(film.with_name("theirs.y4m"))


def ink(frames):
    return np.abs(frames - frames[0, 180, 0]) > 30


def assert_alike(ours, theirs):
    """FFmpeg 5's subtitles filter uses the simple shaper, whose letters lie a little apart."""
    assert np.abs(ours - theirs)[ink(ours) | ink(theirs)].mean() < 15


@pytest.mark.parametrize(
    ("name", "text", "filter"),
    [("film.ass", script(EVENTS), "ass"), ("film.srt", SRT, "subtitles")],
    ids=["ass", "srt"],
)
def test_it_agrees_with_ffmpeg(styled, film, name, text, filter):
    ours, theirs = burned(film, name, text), by_ffmpeg(film, f"{filter}={name}")
    assert ink(theirs).sum((1, 2)).min() > 300
    assert_alike(ours, theirs)
    assert filter != "ass" or np.abs(ours - theirs).max() <= 4


def test_attached_fonts_are_used(styled, tmp_path, film):
    (font := tmp_path / "a.ttf").write_bytes(ImageFont.load_default(20).font_bytes)
    text = script(EVENTS[1:2], "Aileron")
    without = burned(film, "film.ass", text)
    attach = "-map 0 -map 1 -c copy -metadata:s:t mimetype=font/ttf -attach", font
    both = make(tmp_path / "both.mkv", "-i", film, "-i", tmp_path / "film.ass", *attach)
    ours = tools.luma(lossless(both, tmp_path / "attached.mkv", "--burn 1"))
    assert_alike(ours, by_ffmpeg(both, "subtitles=both.mkv"))
    assert np.abs(ours - without)[ink(ours)].mean() > 50


def test_colliding_lines_are_placed_alike_from_any_start(styled, film):
    whole = burned(film, "film.ass", script(EVENTS))
    assert np.array_equal(burned(film, "film.ass", script(EVENTS), "--start 3"), whole[6:])


def test_a_crop_moves_signs_with_the_picture_and_keeps_dialogue_in(styled, film):
    text = script([(0, 1, r"{\an7\pos(100,100)}Sign"), (1, 2, "Dialogue")])
    whole, cropped = (
        ink(burned(film, "film.ass", text, crop)) for crop in ("", "--crop 60:60:0:0")
    )
    assert np.array_equal(whole[0, 60:300], cropped[0])
    assert cropped[2, 180:].sum() > 0.4 * whole[2].sum()


@pytest.mark.parametrize("library", ["", "none"], ids=["libass", "plain"])
def test_subtitle_scale(styled, film, monkeypatch, library):
    monkeypatch.setenv(libass.PATH_VARIABLE, library)
    text = "1\n00:00:00,000 --> 00:00:04,000\nHello there\n"
    one, two = (ink(burned(film, "film.srt", text, f"--subtitle-scale {n}"))[0] for n in (1, 2))
    widths = [np.ptp(np.flatnonzero(each.any(0))) for each in (one, two)]
    assert widths[1] == pytest.approx(2 * widths[0], rel=0.06)


def test_without_libass_the_words_are_drawn_and_one_note_says_so(film, monkeypatch, capsys):
    monkeypatch.setenv(libass.PATH_VARIABLE, "none")
    events = [
        (0, 1, "東京 1984"),
        (1, 2, "東京 2012"),
        *[(2, 3, r"{\an8}Sign")] * 2,
        (3, 4, EVENTS[4][2]),
    ]
    frames = ink(burned(film, "film.ass", script(events)))
    assert capsys.readouterr().err.count("libass was not found") == 1
    assert frames[0, 300:].any() and not np.array_equal(frames[0], frames[2])
    assert np.ptp(np.flatnonzero(frames[4].any(1))) < 25 and not frames[4, 60:].any()
    assert not frames[6].any()


@pytest.mark.parametrize("library", ["", "none"], ids=["libass", "plain"])
def test_a_character_that_no_font_has_is_said(styled, film, monkeypatch, capsys, library):
    monkeypatch.setenv(libass.PATH_VARIABLE, library)
    burned(film, "film.srt", "1\n00:00:00,000 --> 00:00:04,000\nA \U00013000\U0001b170\n")
    assert capsys.readouterr().err.count("no font has") == 1
