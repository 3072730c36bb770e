import json
import shutil
import struct
from contextlib import suppress
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from tests import discs, tools
from tests.tools import lossless, program, transcode, upscaler
from upscaler import UpscalerError
from upscaler.media.disc.extents import title_extents
from upscaler.media.disc.title import Cell, Title
from upscaler.media.read.probe.open_source import open_source
from upscaler.media.storage.medium import ByteRange
from upscaler.media.subtitles import subpicture

SMALL = "-s 96x54"


@pytest.fixture(scope="module")
def pal(tmp_path_factory):
    return discs.author(tmp_path_factory.mktemp("pal"), "pal")


@pytest.fixture(params=["ntsc", "pal"])
def disc(request):
    return request.param, request.getfixturevalue(request.param)


@pytest.fixture
def copy(tmp_path, ntsc):
    return shutil.copytree(ntsc, tmp_path / "Copy") / "VIDEO_TS"


def info(capsys, *arguments):
    capsys.readouterr()
    assert upscaler("info --json --debug", *arguments) == 0
    captured = capsys.readouterr()
    return json.loads(captured.out), captured.err


def levels(path):
    return tools.luma(path)[:, 0, 0]


def test_titles_agree_with_lsdvd(disc, capsys):
    text = program("lsdvd", "-x -Ox", disc[1]).decode("latin-1").replace("&", "+")
    listed = ElementTree.fromstring(text[text.index("<lsdvd>") :])
    ours, _ = info(capsys, disc[1])
    assert len(ours["titles"]) == 2
    for title, track in zip(ours["titles"], listed.iter("track"), strict=True):
        assert title["duration"] == pytest.approx(float(track.findtext("length")), abs=0.05)
        assert title["chapters"] == len(track.findall("chapter"))
        assert len(title["audio"]) == len(track.findall("audio"))
        assert title["aspect"] == track.findtext("aspect").replace("/", ":")
        assert title["chosen"] == (track.findtext("ix") == listed.findtext("longest_track"))
    lengths = [float(chapter.findtext("length")) for chapter in track.iter("chapter")]
    np.testing.assert_allclose(
        [c["end"] - c["start"] for c in ours["chapters"]], lengths, atol=0.05
    )


def test_a_title_comes_out_whole(tmp_path, disc):
    system, folder = disc
    output = lossless(folder, tmp_path / "out.mkv", SMALL)
    count = round(2 * discs.rate_of(system))
    expected = [20 + 60 * part + n for part in range(3) for n in range(count)]
    np.testing.assert_allclose(levels(output), expected, atol=1)
    assert tools.size_of(output) == (96, 54)
    tracks = [(s["codec_name"], s["tags"]["language"]) for s in tools.probe(output)["streams"][1:]]
    assert tracks == [
        ("ac3", "eng"),
        ("flac", "fre"),
        ("dvd_subtitle", "ger"),
        ("dvd_subtitle", "spa"),
    ]
    starts = [float(chapter["start_time"]) for chapter in tools.probe(output)["chapters"]]
    np.testing.assert_allclose(starts, tools.times(output)[::count], atol=0.02)
    assert tools.times(output, "s:1") == pytest.approx([starts[2] + 0.5], abs=0.05)
    loud = np.flatnonzero(np.abs(tools.sound(output)) > 0.03) / 8000
    np.testing.assert_allclose(
        loud[np.diff(loud, prepend=-1) > 0.5], np.add(starts, 1), atol=1 / 30
    )


def test_every_way_of_naming_a_disc(tmp_path, ntsc, copy, capsys):
    image = tmp_path / "Film.ISO"
    program("genisoimage", "-quiet -dvd-video -o", image, ntsc)
    for path in copy.iterdir():
        path.rename(path.with_name(path.name.lower()))
    lower = copy.rename(copy.with_name("video_ts"))
    expected = info(capsys, ntsc)[0] | {"input": ""}
    for name in (
        ntsc / "VIDEO_TS",
        ntsc / "VIDEO_TS" / "VTS_01_0.IFO",
        lower.parent,
        lower / "video_ts.ifo",
        image,
    ):
        assert info(capsys, name)[0] | {"input": ""} == expected
    from_image, from_folder = (
        lossless(p, tmp_path / f"{n}.mkv", SMALL, "--start 3") for n, p in enumerate((image, ntsc))
    )
    assert np.array_equal(levels(from_image), levels(from_folder))
    assert abs(levels(from_image)[0] - 110) <= 1


def test_choosing_titles(tmp_path, ntsc, capsys):
    assert upscaler("transcode", ntsc, "--title all -o", tmp_path / "out", SMALL) == 0
    lengths = {path.name: len(tools.times(path)) for path in (tmp_path / "out").iterdir()}
    assert lengths == {"Film-title01.mkv": 30, "Film-title02.mkv": 180}
    assert abs(levels(transcode(ntsc, tmp_path / "one.mp4", "--title 1", SMALL))[0] - 200) <= 1
    assert upscaler("info --title 3", ntsc) == 2
    assert "there is no title 3; the disc has 1, 2" in capsys.readouterr().err


def test_a_damaged_ifo_falls_back_to_its_backup_and_then_to_the_vobs(tmp_path, copy, capsys):
    (copy / "VTS_01_0.IFO").write_bytes(bytes(4096))
    described, warnings = info(capsys, copy)
    assert len(described["chapters"]) == 3
    assert "using its backup" in warnings
    for name in ("VTS_01_0.BUP", "VIDEO_TS.IFO", "VIDEO_TS.BUP"):
        (copy / name).unlink()
    assert len(tools.times(transcode(copy, tmp_path / "out.mkv", SMALL))) == 210
    assert "joining its VOB files" in capsys.readouterr().err


def test_a_scrambled_disc_is_refused(tmp_path, copy, capsys):
    for path in copy.glob("VTS*.VOB"):
        packs = np.fromfile(path, np.uint8).reshape(-1, 2048)
        packs[packs[:, 17] == 0xE0, 20] |= 0x10
        packs.tofile(path)
    for source in (copy, copy / "VTS_01_1.VOB"):
        assert upscaler("transcode", source, "-o", tmp_path / "out.mkv") == 1
        assert capsys.readouterr().err.endswith(
            "scrambled with CSS, and upscaler does not decrypt discs\n"
        )


def test_only_the_first_angle_is_taken(tmp_path, copy):
    data = bytearray((copy / "VTS_01_0.IFO").read_bytes())
    table = struct.unpack_from(">I", data, 0xCC)[0] * 2048
    chain = table + struct.unpack_from(">I", data, table + 20)[0]
    cells = chain + struct.unpack_from(">H", data, chain + 0xE8)[0]
    data[cells], data[cells + 24] = 0x50, 0xD0
    (copy / "VTS_01_0.IFO").write_bytes(data)
    np.testing.assert_allclose(
        levels(lossless(copy, tmp_path / "out.mkv", SMALL))[58:62], [78, 79, 140, 141], atol=1
    )


def test_an_interleaved_cell_skips_the_units_of_other_angles(tmp_path):
    packs = np.zeros((12, 2048), np.uint8)
    for sector, jump in ((0, 6), (6, 0xFFFFFFFF)):
        packs[sector, :4] = 0, 0, 1, 0xBA
        packs[sector, 0x26:0x2A] = 0, 0, 1, 0xBF
        packs[sector, 0x429:0x431] = list(struct.pack(">II", 2, jump))
    packs.tofile(path := tmp_path / "VTS_01_1.VOB")
    pieces = title_extents(
        Title(1, (Cell(0, 6, 8, 0, interleaved=True),)), [ByteRange(path, 0, packs.size)]
    ).pieces
    assert [(piece.span.offset // 2048, piece.span.length // 2048) for piece in pieces] == [
        (0, 3),
        (6, 3),
    ]


@pytest.mark.parametrize(
    ("options", "box"),
    [
        ("-s 640x360", (178, 315, 284, 30)),
        ("-s 640x480 --fit pad", (178, 375, 284, 30)),
        ("-s 640x360 --crop 120:120:0:0", (178, 146, 284, 30)),
    ],
)
def test_subtitles_look_right_in_mpv(tmp_path, ntsc, options, box):
    output = transcode(ntsc, tmp_path / "out.mkv", options, "--end 2")
    shown = tmp_path / "shown.png"
    program(
        "mpv",
        "--no-config --really-quiet --sid=1 --start=1 --frames=1 --of=image2 --ovc=png --no-audio",
        [f"--o={shown}"],
        output,
    )
    picture = np.asarray(Image.open(shown).convert("RGB")).astype(int)
    rows, columns = np.nonzero(np.ptp(picture, axis=2) > 100)
    np.testing.assert_allclose(
        (columns.min(), rows.min(), np.ptp(columns), np.ptp(rows)), box, atol=3
    )
    middle = rows.min() + 15
    np.testing.assert_allclose(
        picture[middle, [320, columns.min() + 3]], [discs.YELLOW, discs.BLUE], atol=40
    )


@settings(max_examples=150)
@given(data=st.data())
def test_a_mutated_ifo_gives_a_result_or_a_clear_error(ntsc, copy, data):
    name = data.draw(st.sampled_from(["VIDEO_TS", "VTS_01_0", "VTS_01_0"]))
    contents = bytearray((ntsc / "VIDEO_TS" / f"{name}.IFO").read_bytes())
    # Most of an IFO is padding, so the changes go near the bytes that are used.
    places = st.sampled_from(np.flatnonzero(contents).tolist())
    for at, back, value in data.draw(
        st.lists(st.tuples(places, st.integers(0, 3), st.integers(0, 255)), min_size=1, max_size=12)
    ):
        contents[max(at - back, 0)] = value
    for path in (ntsc / "VIDEO_TS").glob("*.IFO"):
        shutil.copy(path, copy)
    (copy / f"{name}.IFO").write_bytes(
        contents[: data.draw(st.sampled_from([None] * 5 + [100, 2060, 4200]))]
    )
    with suppress(UpscalerError):
        assert 0 < open_source(str(copy)).location.size < 10**9


@given(st.integers(1, 40), st.integers(1, 700), st.integers(1, 300))
def test_a_subpicture_survives_recoding(height, width, run):
    values = (
        np.random.default_rng(run).integers(0, 4, (height, width)).repeat(run, axis=1)[:, :width]
    )
    picture = subpicture.Subpicture(
        5, 9, values, 0x1234, 0xFFFF, 0, 90 * subpicture.DELAY_UNIT, False
    )
    again = subpicture.decode(subpicture.encode(picture))
    assert np.array_equal(again.values, values)
    assert (again.x, again.y, again.colours, again.end) == (5, 9, 0x1234, picture.end)


@given(st.lists(st.tuples(st.integers(0, 60), st.integers(0, 255)), max_size=6))
def test_a_damaged_subpicture_is_drawn_or_skipped(changes):
    data = bytearray(
        subpicture.encode(
            subpicture.Subpicture(5, 9, np.eye(8, dtype=int), 1, 0xFFF0, 0, 10**9, False)
        )
    )
    for at, value in changes:
        data[at % len(data)] = value
    picture = subpicture.decode(bytes(data))
    assert picture is None or picture.rgba(()).shape[2] == 4


def test_a_truncated_image_gives_what_it_has(tmp_path, ntsc, capsys):
    image = tmp_path / "Film.iso"
    program("genisoimage", "-quiet -dvd-video -o", image, ntsc)
    data = image.read_bytes()
    image.write_bytes(data[: data.rindex(b"\0\0\1\xba") - 700_000])
    output = transcode(image, tmp_path / "out.mkv", SMALL)
    assert 2 < tools.duration(output) < 4.5
    assert "truncated at" in capsys.readouterr().err


def test_a_shelf_with_a_loose_vob_and_extras_beside_a_disc(tmp_path, copy):
    for name in ("VTS_01_1.VOB", "Copy/extra.mp4"):
        tools.make(tmp_path / name, tools.pattern(0.2))
    assert upscaler("transcode", tmp_path, "-o", tmp_path / "out", SMALL, "--end 0.2") == 0
    assert sorted(path.stem for path in (tmp_path / "out").iterdir()) == [
        "Copy",
        "VTS_01_1",
        "extra",
    ]
