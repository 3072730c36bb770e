"""Text formats with the slips that people's files have. One bad cue costs that cue alone."""

from fractions import Fraction

import av
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests import tools
from upscaler.media.read.source import ExternalFile
from upscaler.media.subtitles.files.external import open_external_file
from upscaler.media.subtitles.files.formats import read_tracks, with_plain_lines
from upscaler.media.subtitles.files.text_file import Slips
from upscaler.media.subtitles.text import words_of

ASS_HEAD = (
    "[Script Info]\nScriptType: v4.00+\n\n[Events]\n"
    "Format: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text\n"
)
# A head, and the cue that begins at second n.
FORMATS = {
    "srt": ("", "{n}\n00:00:0{n},000 --> 00:00:0{n},500\nLine {n}\n\n"),
    "vtt": ("WEBVTT\n\n", "cue-{n}\n00:0{n}.000 --> 00:0{n}.500 align:start\nLine {n}\n\n"),
    "ass": (ASS_HEAD, "Dialogue: 0,0:00:0{n}.00,0:00:0{n}.50,Default,,0,0,0,,Line {n}\n"),
    "sub": ("{1}{1}10\n", "{{{n}0}}{{{n}5}}Line {n}\n"),
    "smi": ("<SAMI><BODY>\n", "<SYNC Start={n}000><P>Line {n}\n<SYNC Start={n}500><P>&nbsp;\n"),
}


def cues_in(container):
    packets = (packet for packet in container.demux() if packet.size)
    found = ((p.pts * p.time_base, p.duration * p.time_base, words_of(p.decode())) for p in packets)
    return [(float(start), float(start + length), text) for start, length, text in found if text]


def read(text):
    """The cues as FFmpeg reads what it is given, and the warnings."""
    slips, text, cues = Slips(), with_plain_lines(text), []
    for track in read_tracks(text, Fraction(25), slips):
        with open_external_file(ExternalFile(None, "", track.format, track.text.encode())) as file:
            cues += cues_in(file)
    return cues, slips.notes(text)


def whole(kind, second=None):
    head, cue = FORMATS[kind]
    return head + "".join(
        second if n == 2 and second is not None else cue.format(n=n) for n in range(1, 5)
    )


EXPECTED = [(n, n + 0.5, f"Line {n}") for n in range(1, 5)]


@pytest.mark.parametrize("kind", FORMATS)
def test_each_reader_gives_the_cues_that_ffmpeg_does(tmp_path, kind):
    (path := tmp_path / f"a.{kind}").write_text(whole(kind))
    theirs = tools.make(tmp_path / "theirs.srt", "-i", path)
    with av.open(theirs) as container:
        assert read(whole(kind)) == (cues_in(container), []) == (EXPECTED, [])


@pytest.mark.parametrize(
    "times",
    [
        "00: 00: 02,000 --> 00: 00: 02,500",
        "00:00:02, 000 --> 00:00:02, 500",
        "00:02,000 --> 00:02,500",
        "\u200f00:00:02,000 --> 00:00:02,500\u200e",
        "00:00:02.000->00:00:02:500",
        "00.00.02,000 \u2013> 00.00.02,5",
        "00\uff1a00\uff1a02\uff0c000 --&gt; 00\uff1a00\uff1a02\uff0c500",
        "0:0:2 -- > 0:0:2,50  X1:10 X2:20 Y1:1 Y2:9",
    ],
)
def test_times_as_people_and_translators_write_them(times):
    assert read(whole("srt", f"2\n{times}\nLine 2\n\n")) == (EXPECTED, [])


@pytest.mark.parametrize(
    "cue",
    [
        "00:00:02,000 --> 00:00:02,500\nLine 2\n",
        "2\n\n00:00:02,000 --> 00:00:02,500\n\nLine 2\n\n\n",
        "2 00:00:02,000 --> 00:00:02,500 Line 2\n\n",
        "2a\n00:00:02,000 --> 00:00:02,500\nLine 2\n\n",
    ],
)
def test_numbers_and_blank_lines_out_of_place(cue):
    assert read(whole("srt", cue)) == (EXPECTED, [])


def test_a_number_ends_a_cue_of_a_file_without_numbers():
    text = "00:00:01,000 --> 00:00:02,000\nRoom\n237\n\n00:00:04,000 --> 00:00:05,000\nTwo\n"
    assert read(text) == ([(1, 2, "Room\n237"), (4, 5, "Two")], [])


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize(
    "words", ["9:00 \u2192 London", "1.5 => 2.5", "Train 10:30 -> 11:45", "[Events]", "I <3 you"]
)
def test_dialogue_is_not_taken_for_times_or_tags(kind, words):
    cues, notes = read(whole(kind, FORMATS[kind][1].format(n=2).replace("Line 2", words)))
    assert (cues, notes) == ([EXPECTED[0], (2, 2.5, words), *EXPECTED[2:]], [])


@pytest.mark.parametrize(
    ("kind", "cue"),
    [
        ("srt", "2\n00:00:02,000 --> 00:00:02,500Line 2\n\n"),
        ("srt", "2\n00:00:02000 --> 00:00:02 500\nLine 2\n\n"),
        ("srt", "2\n00:00:01,1000 --> 00:00:02,500\nLine 2\n\n"),
        ("vtt", "00:02.000 --> 00:02.500 A:middle L:90%\n\nLine 2\n\n"),
        ("ass", "Di\xe1logo: 0,0: 00: 02.00,00:02.50,Default,0,0,0,,Line 2\n"),
        ("smi", "<!-- 12:30 --><SYNC Start=2000 End=2500<P>Line 2\n"),
        ("sub", "{20}{25}Line 2"),
    ],
)
def test_further_slips_are_read_through(kind, cue):
    assert read(whole(kind, cue)) == (EXPECTED, [])


def test_a_start_before_zero():
    assert read("1\n-00:00:00,500 --> 00:00:02,000\nOne\n") == ([(0, 2, "One")], [])


def test_a_cue_without_an_end_lasts_until_the_next():
    cues, (note,) = read(whole("srt", "2\n00:00:02,000 --> 00:00:00,000\nLine 2\n\n"))
    assert cues[1] == (2, 3, "Line 2")
    assert note.startswith("1 cue given a new end") and "at line 6" in note


@pytest.mark.parametrize(
    ("kind", "cue", "line"),
    [
        ("srt", "2\n00:0O:02,000 --> 00:00:02,500\nLine 2\n\n", 6),
        ("srt", "2\nLine 2\n\n", 5),
        ("vtt", "00:0x.000 --> 00:02.500\nLine 2\n\n", 7),
        ("vtt", "cue-2\nLine 2\n\n", 7),
        ("ass", "Dialogue: 0,0:00:0x.00,0:00:02.50,Default,,0,0,0,,Line 2\n", 7),
        ("sub", "{20}25}Line 2\n", 3),
        ("smi", "<SYNC Start=x><P>Line 2\n", 4),
    ],
)
def test_a_lost_cue_is_counted_with_its_line(kind, cue, line):
    cues, (note,) = read(whole(kind, cue))
    assert cues == [EXPECTED[0], *EXPECTED[2:]]
    assert note.startswith("1 cue left out") and f"at line {line}:" in note


def test_webvtt_with_a_line_of_one_space_and_comments():
    cue = "NOTE a\nremark\n\n00:02.000 --> 00:02.500\n \nLine<00:00:02.200><c> 2</c>\n\n"
    assert read(whole("vtt", cue)) == (EXPECTED, [])


def test_ass_with_milliseconds():
    assert read(whole("ass", "Dialogue: 0,0:00:02.000,0:00:02.500,,,0,0,0,,Line 2\n")) == (
        EXPECTED,
        [],
    )


def test_microdvd_without_a_rate_takes_the_videos_and_says_so():
    cues, (note,) = read("{25}{50}{y:i}One|two\n")
    assert (cues, "25 is taken" in note) == ([(1, 2, "One\ntwo")], True)


def test_each_language_of_sami_is_a_track():
    text = (
        "<SAMI><STYLE>.KRCC {lang: kr-KR;} .ENCC {Name: x; lang: en-US;}</STYLE><BODY>"
        "<SYNC Start=1000><P Class=KRCC>하나<P Class=ENCC>One<br>&amp; two"
        "<SYNC Start=2000><P Class=KRCC>&nbsp;<P Class=ENCC>&nbsp;</BODY></SAMI>"
    )
    assert [each.language for each in read_tracks(text, Fraction(25), Slips())] == ["kor", "eng"]
    assert read(text)[0] == [(1, 2, "하나"), (1, 2, "One\n& two")]


@pytest.mark.parametrize("kind", FORMATS)
@given(st.data())
def test_whatever_is_done_to_one_cue_the_others_survive(kind, data):
    cue = FORMATS[kind][1].format(n=2)
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(cue)))
        end = data.draw(st.integers(start, len(cue)))
        noise = st.text("0123456789:,.->{}[]<\\ \n\r\0\u200fxé", max_size=8)
        cue = cue[:start] + data.draw(noise) + cue[end:]
    cues, _ = read(whole(kind, cue + "\n"))
    for start, end, text in (EXPECTED[0], *EXPECTED[2:]):
        assert any((a, b) == (start, end) and text in words for a, b, words in cues)
