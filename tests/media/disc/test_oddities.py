"""Discs as factories, recorders and rippers make them."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import tools
from tests.authoring import Ifo, author, chain, clip, packs, subtitled, tables
from tests.media.disc.titles import SMALL, STREAMS, chosen, played
from tests.tools import info, probe, streams, transcode, upscaler
from upscaler import UpscalerError
from upscaler.media.disc.disc import EmptyTitleError, read_title
from upscaler.media.disc.ifo import DamagedIfoError, TitleSet


@pytest.mark.parametrize(
    "fault", ["commands only", "past the end", "backwards", "zero entry", "odd last unit"]
)
def test_one_unusable_title_spoils_no_other(disc, capsys, fault):
    with tables(disc) as ifo, tables(disc, "VIDEO_TS") as manager:
        if fault == "commands only":
            ifo.put("BBI", ifo.chain(3) + 2, 0, 0, 0)
            ifo.put("HHH", ifo.chain(3) + 0xE6, 0, 0, 0)
        elif fault == "zero entry":
            manager.put("BB", manager.table(0xC4) + 38, 0, 0)
        elif fault == "odd last unit":
            ifo.put("I", ifo.cell(3, 1) + 16, 10**6)
        else:
            ifo.put(
                "5I",
                ifo.cell(3, 1) + 4,
                0x02000040,
                90000,
                0,
                90000,
                90010 * (fault != "backwards"),
            )
    found = info(capsys, disc)
    assert [t["title"] for t in found["titles"]] == [1, 2, 3][
        : 3 if fault == "odd last unit" else 2
    ]
    assert (chosen(found), len(found["chapters"])) == (1, 3)
    if fault != "odd last unit":
        assert upscaler("info --title 3", disc) == 1
        assert "title 3 cannot be played" in capsys.readouterr().err


def test_a_decoy_that_repeats_cells_is_not_the_film(tmp_path, clips, capsys):
    disc = author(
        tmp_path,
        chain(*[clips[160]] * 4),
        chain(clips[160], clips[160]),
        chain(clips[40], clips[80]),
    )
    with tables(disc) as ifo:
        for target, source in (
            ((1, 1), 1),
            ((1, 2), 2),
            ((1, 3), 1),
            ((1, 4), 2),
            ((2, 1), 2),
            ((2, 2), 1),
        ):
            ifo.copy_cell((3, source), target)
    found = info(capsys, disc)
    assert (chosen(found), found["titles"][0]["decoy"]) == (3, True)


def test_twins_dummies_episodes_and_lists(tmp_path, clips, capsys):
    a, b, c, _ = clips.values()
    disc = author(
        tmp_path,
        chain(a, b, c),
        chain(a),
        chain(a),
        chain(a),
        chain(a),
        chain(clip(tmp_path, 20, 0.4)),
    )
    with tables(disc) as ifo:
        for title, cell in ((2, 1), (3, 2), (4, 3), (5, 2)):
            ifo.copy_cell((1, cell), (title, 1))
    titles = info(capsys, disc)["titles"]
    assert (titles[0]["plays_all_of"], titles[4]["twin_of"], titles[5]["dummy"]) == (
        [2, 3, 4],
        3,
        True,
    )
    assert upscaler("info", disc) == 0
    assert "; a twin of title 3" in capsys.readouterr().out
    for words, numbers in (("episodes", [2, 3, 4]), ("6,1-2", [1, 2, 6]), ("all", [1, 2, 3, 4])):
        transcode(disc, folder := tmp_path / words, SMALL, "--title", words)
        assert sorted(p.name for p in folder.iterdir()) == [
            f"disc-title{n:02}.mkv" for n in numbers
        ]
    assert "title 5 is left out, since it is a twin of title 3" in capsys.readouterr().err
    assert upscaler("transcode", disc, "-o", tmp_path / "x", "--title 3-1") == 2


def test_a_film_has_no_episodes(disc, tmp_path, capsys):
    assert upscaler("transcode", disc, "-o", tmp_path / "out", "--title episodes") == 1
    assert "no titles look like episodes" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("before", "first", "last", "greys"),
    [
        ("", "jump cell 3;", "", [40, 120]),
        ("", "", "jump cell 1;", [40, 80, 120]),
        ("g1=2;", "if (g1==2) jump cell 3;", "", [40, 120]),
        ("g1=1;", "if (g1==2) jump cell 3;", "", [40, 80, 120]),
        ("", "if (g1==0) jump cell 3;", "", [40, 80, 120]),
        ("jump cell 2;", "", "", [80, 120]),
    ],
    ids=["skip", "loop", "known to hold", "known not to", "set by a menu", "before the cells"],
)
def test_commands_that_skip_cells(tmp_path, clips, before, first, last, greys):
    cells = zip((40, 80, 120), (1, 0, 1), (first, "", last), strict=True)
    vobs = (
        f'<vob file="{clips[n]}"><cell start="0" end="-1" chapter="{c}">{text}</cell></vob>'
        for n, c, text in cells
    )
    disc = author(tmp_path, f"<pgc>{f'<pre>{before}</pre>' * bool(before)}{''.join(vobs)}</pgc>")
    assert played(disc) == [(grey, 25) for grey in greys]


@pytest.mark.parametrize("how", ["next chain", "chapters"])
def test_a_title_of_several_chains_takes_its_streams_from_the_film(tmp_path, how):
    logo, film = clip(tmp_path, 40, 0.4, tracks=0), subtitled(clip(tmp_path, 80, 2))
    disc = author(tmp_path, STREAMS, chain(logo, logo), chain(film))
    with tables(disc) as ifo, tables(disc, "VIDEO_TS") as manager:
        chapters = ifo.table(0xC8) + ifo.get("I", ifo.table(0xC8) + 8)
        ifo.put("H2xI", ifo.table(0xC8), 1, chapters + 7 - ifo.table(0xC8))
        ifo.put("B", ifo.table(0xCC) + 16, 1)
        ifo.put("H", *((ifo.chain(1) + 0x9C, 2) if how == "next chain" else (chapters + 4, 2)))
        ifo.put("H", chapters + 6, 2 if how == "next chain" else 1)
        ifo.put("8H32I", ifo.chain(1) + 0x0C, *[0] * 40)
        ifo.put("16I", ifo.chain(1) + 0xA4, *[0x108080] * 16)
        manager.put("H", manager.table(0xC4), 1)
    assert played(disc) == [(40, 20), (80, 50)]
    output = tmp_path / "out.mkv"
    assert [s["tags"]["language"] for s in probe(output)["streams"][1:]] == ["eng", "ger"]
    assert b"palette: 000000, 000000, 000000" not in output.read_bytes()


def test_stills_last_their_time(tmp_path):
    slides = (clip(tmp_path, level, 0.04, tracks=0) for level in (40, 80, 120))
    disc = author(tmp_path, chain(*slides, more='pause="5"'))
    assert played(disc) == [(40, 1), (80, 1), (120, 1)]
    assert tools.times(tmp_path / "out.mkv") == pytest.approx([0, 5.04, 10.08], abs=0.02)
    assert tools.duration(tmp_path / "out.mkv") == pytest.approx(15.12, abs=0.05)
    assert played(disc, "--start 7") == [(80, 1), (120, 1)]
    assert tools.duration(tmp_path / "out.mkv") == pytest.approx(8.12, abs=0.05)


def test_roles_become_dispositions_and_the_first_language_wins(tmp_path):
    film = subtitled(subtitled(clip(tmp_path, 40, tracks=2)), 1, forced=True)
    disc = author(tmp_path, '<audio lang="en"/>' * 2 + '<subpicture lang="en"/>' * 2, chain(film))
    with tables(disc) as ifo:
        for at, role in ((0x204 + 13, 3), (0x256 + 5, 5), (0x256 + 11, 9), (0x203, 3)):
            ifo.put("B", at, role)
        ifo.put("8s", 0x204 + 16, b"\x04\x01fr\0\0\0\0")
        ifo.put("H", ifo.chain(1) + 0x0C + 4, 0x8000)
    found = probe(transcode(disc, tmp_path / "out.mkv", SMALL))["streams"][1:]
    assert [
        (
            s["tags"]["language"],
            s["tags"].get("title"),
            [k for k, on in s["disposition"].items() if on],
        )
        for s in found
    ] == [
        ("eng", None, []),
        ("eng", "Commentary", ["comment"]),
        ("eng", "Hard of hearing", ["hearing_impaired"]),
        ("eng", "Forced", ["forced"]),
    ]


def test_a_lead_in_sets_neither_the_channels_nor_the_shape(tmp_path):
    logo = clip(tmp_path, 40, 0.8, 720, more="-b:v 9M -minrate 9M -maxrate 9M -bufsize 1835k")
    film = subtitled(clip(tmp_path, 80, 9, sound="-c:a ac3 -ac 6"))
    output = transcode(
        author(tmp_path, STREAMS, chain(logo, film)),
        tmp_path / "out.mkv",
        "-s 96x48 --audio-codec flac",
    )
    assert (tools.size_of(output), streams(output, "audio")[0]["channels"]) == ((64, 48), 6)
    assert b"size: 720x576" in output.read_bytes()


def test_lpcm_with_another_dynamic_range(tmp_path):
    disc = author(
        tmp_path, '<audio format="pcm"/>', chain(clip(tmp_path, 40, sound="-c:a pcm_s16be -ac 2"))
    )
    with packs(disc) as every:
        rows = np.flatnonzero(every[:, 17] == 0xBD)
        every[rows, 29 + every[rows, 22]] = 0x81
    assert tools.sound(transcode(disc, tmp_path / "out.mkv", SMALL))[:7000].std() > 0.05


@pytest.fixture(scope="module")
def commanded(tmp_path_factory, clips):
    cell = '<cell start="0" end="-1" chapter="1">if (g1==2) jump cell 2;</cell>'
    cells = f'<vob file="{clips[40]}">{cell}</vob>' * 3
    body = f"<pgc><pre>g1=2; g2=g1+1;</pre>{cells}<post>jump title 2;</post></pgc>"
    return (
        author(tmp_path_factory.mktemp("commands"), body, body) / "VIDEO_TS" / "VTS_01_0.IFO"
    ).read_bytes()


@settings(max_examples=400)
@given(data=st.data())
def test_any_commands_and_chains_end_in_a_title_or_a_clear_error(commanded, data):
    ifo, small = Ifo(commanded), st.integers(0, 4)
    for number in (1, 2):
        start = ifo.chain(number)
        table = start + ifo.get("H", start + 0xE4)
        ifo.put("H", start + 0x9C, data.draw(small))
        ifo.put("B", ifo.table(0xCC) + 8 * number, data.draw(st.integers(1, 2)))
        for line in range(sum(ifo.get("H", table + 2 * n) for n in range(3))):
            command = data.draw(
                st.tuples(
                    st.sampled_from([0, 0x20, 0x30, 0x71, 0x73, 0x91]),
                    st.integers(0, 255),
                    small,
                    small,
                    st.integers(0, 16),
                )
            )
            ifo.put("BBxBxBxB", table + 8 + 8 * line, *command)
        for at, value in data.draw(
            st.lists(st.tuples(st.integers(0, 0x180), st.integers(0, 255)), max_size=2)
        ):
            ifo.put("B", start + at, value)
    with suppress(DamagedIfoError, EmptyTitleError, UpscalerError):
        title = read_title(TitleSet(bytes(ifo.data)), 1, 1, 10**4)
        assert 1 <= len(title.cells) <= 2 * 255
        assert all(0 <= chapter < len(title.cells) for chapter in title.chapters)
