import json

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from tests import tools
from tests.tools import NTSC, SAMPLE, from_luma, lossless, make
from upscaler.analysis.cadence_survey import survey_cadence
from upscaler.media.read.demux.packet_reader import PacketReader
from upscaler.media.read.probe.open_source import open_source

MPEG2 = "-c:v mpeg2video -q:v 2 -bf 2 -g 15"
FLAGGED = "-flags +ildct+ilme -vf setfield=tff"
FILM_FRAME = 1001 / 24000


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    """Two shots of real footage, each panning so that every picture differs from the last."""
    path = tmp_path_factory.mktemp("film") / "film.mkv"
    frames = tools.luma(make(path, "-i", SAMPLE, "-an -vf scale=400:160 -c:v ffv1"))
    first = [frames[n, 20:148, 2 * n : 2 * n + 192] for n in range(64)]
    return first, [frames[64 + n, :128, ::-1][:, 2 * n : 2 * n + 192] for n in range(64)]


def woven(earlier, later, top_first=True):
    frame = later.copy()
    frame[1 - top_first :: 2] = earlier[1 - top_first :: 2]
    return frame


def telecine(count, first=0):
    """The two film pictures in each video frame."""
    cycle = (0, 0), (1, 1), (1, 2), (2, 3), (3, 3)
    return [
        (first + start + a, first + start + b) for start in range(0, count, 4) for a, b in cycle
    ]


def identify(frames, pictures):
    """Which picture each frame is, and the mean error of the worst match."""
    frames, pictures = (np.reshape(each, (len(each), -1)) for each in (frames, pictures))
    errors = cdist(frames, pictures, "cityblock") / frames.shape[1]
    return errors.argmin(axis=1).tolist(), errors.min(axis=1).max()


@pytest.mark.parametrize("top_first", [True, False])
@pytest.mark.parametrize("flags", ["", FLAGGED], ids=["unflagged", "flagged top first"])
def test_interlaced_video_gives_a_frame_a_field(tmp_path, film, top_first, flags):
    pictures = film[0]
    frames = [woven(*pair, top_first) for pair in zip(pictures[::2], pictures[1::2], strict=True)]
    output = lossless(
        from_luma(tmp_path / "in.vob", frames, 25, MPEG2, flags), tmp_path / "out.mkv"
    )
    order, error = identify(tools.luma(output), pictures)
    assert order == list(range(64))
    assert error < 4.5
    np.testing.assert_allclose(np.diff(tools.times(output)), 0.02, atol=1e-3)


def test_interlaced_chroma_is_separated_too(tmp_path):
    moving = "-f lavfi -i color=red:128x96:r=50:d=1 -f lavfi -i color=cyan:24x96:r=50"
    filters = (
        "overlay=x=4*n:shortest=1:format=yuv444,tinterlace=interleave_top,"
        "scale=interl=1,format=yuv420p"
    )
    source = make(tmp_path / "in.mkv", moving, f"-filter_complex {filters} -c:v ffv1")
    combing = [
        np.abs(
            np.diff(
                np.frombuffer(
                    tools.ffmpeg(
                        "-i", path, "-fps_mode passthrough -vf extractplanes=v -f rawvideo -"
                    ),
                    np.uint8,
                )
                .reshape(-1, 48, 64)[5, 8:40]
                .astype(int),
                axis=0,
            )
        ).max()
        for path in (source, lossless(source, tmp_path / "out.mkv"))
    ]
    assert combing[0] > 100
    assert combing[1] < 10


@pytest.mark.parametrize("flags", ["", FLAGGED], ids=["unflagged", "flagged interlaced"])
def test_progressive_video_is_untouched(tmp_path, film, flags):
    source = from_luma(tmp_path / "in.mkv", film[0], NTSC, MPEG2, flags)
    assert np.array_equal(tools.luma(lossless(source, tmp_path / "out.mkv")), tools.luma(source))


@pytest.mark.parametrize("top_first", [True, False])
def test_hard_telecine_comes_back_exactly(tmp_path, film, top_first):
    frames = [woven(film[0][a], film[0][b], top_first) for a, b in telecine(64)]
    output = lossless(
        from_luma(tmp_path / "in.mkv", frames, NTSC, "-c:v ffv1"), tmp_path / "out.mp4"
    )
    np.testing.assert_allclose(np.diff(tools.times(output)), FILM_FRAME, atol=2e-5)
    assert np.array_equal(tools.luma(lossless(tmp_path / "in.mkv", tmp_path / "out.mkv")), film[0])


@pytest.mark.parametrize(
    ("cut", "resume"), [(30, 2), (31, 3), (32, 0), (33, 3), (33, 4), (34, 1), (34, 2)]
)
def test_film_survives_a_cut_that_breaks_the_cadence(tmp_path, film, cut, resume):
    pictures = film[0] + film[1]
    pairs = telecine(64)[:cut] + telecine(32, 64)[resume:]
    frames = [woven(pictures[a], pictures[b]) for a, b in pairs]
    output = lossless(
        from_luma(tmp_path / "in.vob", frames, NTSC, MPEG2, FLAGGED), tmp_path / "out.mkv"
    )
    order, error = identify(tools.luma(output), pictures)
    assert order == sorted({index for pair in pairs for index in pair})
    assert error < 5
    assert (np.abs(np.diff(tools.times(output)) - FILM_FRAME) > 0.0015).sum() <= 3


def with_pulldown_flags(stream):
    """Marks a 23.976 elementary stream without B frames for 3:2 pulldown, as a film DVD is."""
    data, count = bytearray(stream), 0
    at = -1
    while (at := data.find(b"\0\0\1", at + 1)) >= 0:
        if data[at + 3] == 0xB3:
            data[at + 7] = data[at + 7] & 0xF0 | 4
        elif data[at + 3] == 0xB5 and data[at + 4] >> 4 == 1:
            data[at + 5] &= ~0x08
        elif data[at + 3] == 0xB5 and data[at + 4] >> 4 == 8:
            data[at + 7] = data[at + 7] & ~0x82 | (0x82, 0x00, 0x02, 0x80)[count % 4]
            count += 1
    return bytes(data)


@pytest.mark.parametrize("container", ["m2v", "vob", "mkv"])
def test_soft_telecine_is_spaced_evenly(tmp_path, film, container, capsys):
    plain = from_luma(tmp_path / "plain.m2v", film[0], "24000/1001", "-c:v mpeg2video -q:v 2")
    (source := tmp_path / "flagged.m2v").write_bytes(with_pulldown_flags(plain.read_bytes()))
    if container != "m2v":
        source = make(tmp_path / f"in.{container}", "-fflags +genpts -i", source, "-c copy")
    output = lossless(source, tmp_path / "out.mkv")
    assert np.array_equal(tools.luma(output), tools.luma(plain))
    np.testing.assert_allclose(np.diff(tools.times(output))[1:-2], FILM_FRAME, atol=1e-3)
    capsys.readouterr()
    tools.upscaler("info --json", source)
    assert json.loads(capsys.readouterr().out)["video"]["fields"] == "soft-telecined"


def test_film_and_video_are_decided_by_section(tmp_path, film):
    pictures = film[0] + film[1]
    pairs = telecine(64) + [(n, n + 1) for n in range(64, 128, 2)]
    frames = [woven(pictures[a], pictures[b]) for a, b in pairs]
    output = lossless(
        from_luma(tmp_path / "in.vob", frames, NTSC, MPEG2, FLAGGED), tmp_path / "out.mkv"
    )
    assert identify(tools.luma(output), pictures)[0] == list(range(128))
    steps = np.diff(tools.times(output))
    np.testing.assert_allclose(steps[:63], FILM_FRAME, atol=1e-3)
    np.testing.assert_allclose(steps[64:], 1001 / 60000, atol=1e-3)


def test_pictures_split_over_two_frames_are_put_together(tmp_path, film):
    frames = [woven(a, b) for a, b in zip(film[0], film[0][1:], strict=False)]
    output = lossless(from_luma(tmp_path / "in.mkv", frames, 25, "-c:v ffv1"), tmp_path / "out.mkv")
    assert np.array_equal(tools.luma(output)[1:-1], film[0][1:-1])


def test_the_user_overrules_the_detection(tmp_path, film):
    pictures = film[0][:32]
    frames = [woven(*pair) for pair in zip(pictures[::2], pictures[1::2], strict=True)]
    source = from_luma(tmp_path / "in.mkv", frames, 25, "-c:v ffv1")
    assert np.array_equal(
        tools.luma(lossless(source, tmp_path / "a.mkv", "--fields progressive")), frames
    )
    swapped = lossless(source, tmp_path / "b.mkv", "--fields interlaced --field-order bff")
    assert identify(tools.luma(swapped), pictures)[0] == [n ^ 1 for n in range(32)]


@pytest.mark.parametrize("size", ["160:96", "320:180"])
def test_film_stays_even_through_a_slow_and_grainy_scene(tmp_path, size):
    filters = f"reverse,scale={size},noise=c0s=7:c0f=t,telecine,noise=c0s=5:c0f=t:c0_seed=5"
    flagged = FLAGGED.replace("-vf ", f"-vf {filters},")
    source = make(tmp_path / "in.vob", "-i", SAMPLE, f"-an -r {NTSC}", MPEG2, flagged)
    steps = np.diff(tools.times(lossless(source, tmp_path / "out.mkv")))
    np.testing.assert_allclose(steps, [FILM_FRAME] * 131, atol=1e-3)


def advanced_pulldown(count):
    cycle = (0, 0), (1, 1), (1, 2), (2, 2), (3, 3)
    return [(start + a, start + b) for start in range(0, count, 4) for a, b in cycle]


@pytest.mark.parametrize("top_first", [True, False])
def test_advanced_pulldown_comes_out_even(tmp_path, film, top_first):
    pictures = film[0]
    frames = [woven(pictures[a], pictures[b], top_first) for a, b in advanced_pulldown(64)]
    output = lossless(from_luma(tmp_path / "in.vob", frames, NTSC, MPEG2), tmp_path / "out.mkv")
    order, error = identify(tools.luma(output), pictures)
    assert order == list(range(64))
    assert error < 3
    np.testing.assert_allclose(np.diff(tools.times(output)), FILM_FRAME, atol=1.1e-3)


@pytest.mark.parametrize("rate", [NTSC, "25"])
def test_video_titles_over_film_are_not_left_combed(tmp_path, film, rate):
    pictures = [np.tile(picture, (2, 2)) for picture in film[0]]

    def titled(picture, field):
        picture = picture.copy()
        picture[208:220, 160:192] = 60 + 100 * ((np.arange(32) + 2 * field) % 23 < 9)
        return picture

    pairs = telecine(64) if rate == NTSC else [(n, n) for n in range(64)]
    frames = [
        woven(titled(pictures[a], 2 * n), titled(pictures[b], 2 * n + 1))
        for n, (a, b) in enumerate(pairs)
    ]
    source = from_luma(tmp_path / "in.vob", frames, rate, MPEG2, FLAGGED)
    result = tools.luma(lossless(source, tmp_path / "out.mkv"))
    assert len(result) == 64
    combed = np.abs(np.diff(result[:, 211:217, 163:189], axis=1)) > 50
    assert combed.mean() < 0.005
    assert np.abs(result - pictures)[:, :190].mean((1, 2)).max() < 3


def test_a_light_job_reads_the_same_frames_in_batches(tmp_path, film):
    """It does so with two threads, but not with three."""
    frames = [woven(film[0][a], film[0][b]) for a, b in telecine(64)]
    source = from_luma(tmp_path / "in.vob", frames, NTSC, MPEG2, FLAGGED)
    outputs = [tools.transcode(source, tmp_path / f"{n}.y4m", f"--threads {n}") for n in (2, 3)]
    assert len(tools.luma(outputs[0])) == 64
    assert outputs[0].read_bytes() == outputs[1].read_bytes()


@pytest.mark.parametrize(("size", "places"), [("96x64", [0, 0.5]), ("1280x720", [0])])
def test_the_survey_opens_only_the_places_that_it_needs(tmp_path, monkeypatch, size, places):
    source = open_source(str(make(tmp_path / "in.mkv", tools.pattern(5, size, 10), "-c:v mpeg4")))
    opened, plain = [], PacketReader.from_share
    monkeypatch.setattr(PacketReader, "from_share", lambda s, at: opened.append(at) or plain(s, at))
    assert survey_cadence(source, "auto", "auto").cadence.scan == "progressive"
    assert opened == places
