"""What each repair mends, and what it must leave."""

import weakref

import numpy as np
import pytest

from tests.filters.scenes import (
    HEIGHT,
    WIDTH,
    as_bytes,
    as_frames,
    disc,
    pan,
    repaired,
    rms,
    shifted,
    texture,
    worn,
)
from upscaler.filters.chain import SourceFilter, filtered, windows
from upscaler.filters.motion import Pyramid, estimate_motion
from upscaler.filters.repairs import REPAIRS, filters_for


def with_a_cut():
    return np.concatenate([pan(12), pan(12, seed=5) + 30])


@pytest.mark.parametrize("motion", [(0, 0), (3, -2), (-30, 17)])
def test_motion_is_found(motion):
    (x, y), wide = motion, as_bytes(texture(1, (400, 500)))
    pictures = (Pyramid(wide[50 - b : 338 - b, 50 - a : 402 - a]) for a, b in ((0, 0), (x, y)))
    assert (estimate_motion(*pictures).vectors[3:-3, 3:-3] == motion).all()


def test_windows_end_where_the_format_changes():
    frames = as_frames(pan(7))
    frames[4:] = as_frames(pan(7)[:, :64])[4:]
    found = [(each.index, len(each.frames)) for each in windows(frames, 2)]
    assert found == [(0, 3), (1, 4), (2, 4), (2, 3), (0, 3), (1, 3), (2, 3)]


def test_a_filter_sees_what_the_one_before_made_of_its_neighbours():
    def summing(window):
        total = sum(frame.duration for frame in window.frames)
        return window.frame.timed(window.frame.time, total)

    frames = [frame.timed(frame.time, 1) for frame in as_frames(pan(5))]
    twice = [SourceFilter(name, 1, lambda: summing) for name in "ab"]
    assert [frame.duration for frame in filtered(frames, twice)] == [5, 8, 9, 8, 5]


@pytest.mark.parametrize("name", REPAIRS)
def test_clean_video_is_untouched(name):
    assert np.array_equal(repaired(with_a_cut(), name), with_a_cut())


@pytest.mark.parametrize("fields", [False, True])
def test_a_frame_depends_on_the_radii_alone(fields):
    frames, filters = as_frames(worn(pan(50)), fields=fields), filters_for(REPAIRS)
    reach, given = sum(each.radius for each in filters), np.array([f.planes[0] for f in frames])
    whole = list(filtered(frames, filters))[25]
    part = list(filtered(frames[25 - reach : 26 + reach], filters))[reach]
    assert np.array_equal(whole.planes[0], part.planes[0])
    assert not np.array_equal(whole.planes[0], given[25])
    assert np.array_equal([frame.planes[0] for frame in frames], given)


@pytest.mark.parametrize("size", [(8, 8), (32, 32), (33, 47), (141, 35)])
def test_small_and_odd_sizes(size):
    clean = pan(10, speed=0)[:, : size[0], : size[1]]
    given = worn(clean)
    assert rms(repaired(given, *REPAIRS), clean) <= rms(given, clean)


def test_ten_bits_are_repaired_as_eight_are():
    given = worn(pan())
    assert rms(repaired(given, *REPAIRS, depth=10) / 4, repaired(given, *REPAIRS)) < 1


@pytest.mark.parametrize("frame", [0, 5, 11, 12])
@pytest.mark.parametrize("kind", ["dark speck", "bright speck", "hair", "dropout"])
def test_dirt_is_filled_in_also_next_to_a_cut(kind, frame):
    dirty = with_a_cut()
    if kind == "hair":
        for n in range(40):
            disc(dirty[frame], 60 + n, 50 + 12 * np.sin(n / 9), 0.8, 20)
    elif kind == "dropout":
        dirty[frame, 70:72, 20:190] = 235
    else:
        disc(dirty[frame], 90, 60, 4, 20 if kind == "dark speck" else 240)
    assert np.abs(repaired(dirty, "dust") - with_a_cut().astype(int)).max() < 10


def ball(lumas, _rng):
    """It bounces."""
    for n, luma in enumerate(lumas):
        disc(luma, 8 + 14 * n, 130 - abs(9 - n) * 13, 3, 240)


def bird(lumas, _rng):
    for n, luma in enumerate(lumas):
        for side in range(-5, 6):
            disc(luma, 190 - 13 * n + side, 50 + n + abs(side) * np.sin(1.7 * n), 1, 25)


def rain(lumas, rng):
    for luma in lumas:
        for x, y in rng.integers((WIDTH, HEIGHT), size=(10, 2)):
            for n in range(14):
                disc(luma, x + n / 4, y + n, 0.7, 225)


def sparks(lumas, rng):
    for luma in lumas:
        for x, y in rng.normal((100, 70), 9, (12, 2)):
            disc(luma, x, y, 1.2, 250)


def snow(lumas, rng):
    for luma in lumas:
        for x, y in rng.integers((WIDTH, HEIGHT), size=(70, 2)):
            disc(luma, x, y, 1.2, 245)


def drawing(lumas, _rng):
    """A burst that lasts one frame, with flecks around it."""
    disc(lumas[6], 100, 70, 16, 20)
    disc(lumas[6], 100, 70, 13, 235)
    for angle in range(6):
        disc(lumas[6], 100 + 27 * np.cos(angle), 70 + 27 * np.sin(angle), 2, 20)


def outline(lumas, _rng):
    """A figure in lines alone, for one frame."""
    for angle in np.arange(0, 6.3, 0.02):
        disc(lumas[6], 100 + 30 * np.cos(angle), 70 + 24 * np.sin(angle), 1, 20)


@pytest.mark.parametrize("thing", [ball, bird, rain, sparks, snow, drawing, outline])
def test_things_in_the_scene_are_not_dust(thing):
    thing(lumas := pan(14), np.random.default_rng(3))
    assert np.array_equal(repaired(lumas, "dust"), lumas)


def test_a_coloured_glint_is_not_dust():
    disc((lumas := pan(9))[4], 90, 60, 4, 220)
    disc((frames := as_frames(lumas))[4].planes[1], 45, 30, 2.5, 40)
    assert np.array_equal(list(filtered(frames, filters_for(["dust"])))[4].planes[0], lumas[4])


@pytest.mark.parametrize("fade", [0, 0.015])
def test_flicker_is_evened_out_also_in_a_fade(fade):
    clean = pan(40) * (1 - fade * np.arange(40))[:, None, None]
    given = as_bytes(clean * np.random.default_rng(1).normal(1, 0.03, (40, 1, 1)))
    assert rms(repaired(given, "flicker"), clean) < 0.4 * rms(given, clean)


def test_flicker_of_a_film_whose_frames_repeat():
    holds = [2, 3, 1, 2, 3] * 4
    clean = pan(20)
    given = as_bytes(clean * np.random.default_rng(1).normal(1, 0.05, (20, 1, 1))).repeat(holds, 0)
    jumps = (np.diff(each.mean((1, 2))).std() for each in (repaired(given, "flicker"), given))
    assert next(jumps) < 0.3 * next(jumps)


def test_black_bars_stay_black():
    given = as_bytes(pan(20) + np.random.default_rng(1).normal(0, 5, (20, 1, 1)))
    given[:, :16] = 16
    mended = repaired(given, "flicker")
    assert (mended[:, :16] == 16).all()
    assert rms(mended[:, 16:], pan(20)[:, 16:]) < rms(given[:, 16:], pan(20)[:, 16:]) / 2


GAINS = {
    "fade": np.interp(np.arange(30), [8, 20], [1, 0.2]),
    "flashbulb": np.where(np.arange(30) == 14, 1.6, 1),
    "faint flash": np.where(np.arange(30) == 14, 1.08, 1),
    "lightning": np.concatenate([np.ones(12), [1.5, 1.1, 1.7, 1.3, 1.05], np.ones(13)]),
    "a lamp comes on": np.where(np.arange(30) > 14, 1.15, 1),
}


@pytest.mark.parametrize("name", GAINS)
def test_changes_of_light_stay(name):
    given = as_bytes(pan(30) * GAINS[name][:, None, None])
    assert np.array_equal(repaired(given, "flicker"), given)


def test_a_flash_and_a_cut_stay_in_a_film_that_flickers():
    clean = with_a_cut().astype(float)
    clean[18] *= 1.4
    given = as_bytes(clean * np.random.default_rng(1).normal(1, 0.015, (24, 1, 1)))
    errors = (repaired(given, "flicker") - clean.clip(0, 255)).mean((1, 2))
    assert np.abs(errors).max() < 3


@pytest.mark.parametrize("fields", [False, True])
@pytest.mark.parametrize(("pixels", "rows"), [(0.4, 1), (0.4, 9), (1.5, 1), (1.5, 9)])
def test_wander_is_halved(pixels, rows, fields):
    clean, rng, given = pan(24, noise=0), np.random.default_rng(1), []
    for luma in clean:
        shifts = np.convolve(rng.standard_normal(HEIGHT + rows - 1), np.ones(rows), "valid")
        given.append(shifted(luma, pixels * (shifts - shifts.mean()) / shifts.std()))
    inner, given = np.s_[..., 8:-8], as_bytes(np.array(given))
    mended = repaired(given, "jitter", fields=fields)
    assert rms(mended[inner], clean[inner]) < 0.5 * rms(given[inner], clean[inner])


def test_diagonals_stay_diagonal():
    rng, (y, x) = np.random.default_rng(1), np.ogrid[:HEIGHT, :WIDTH]

    def stripes(shifts):
        return as_bytes(128 + 80 * np.sin((x - shifts[:, None] - 0.7 * y) / 5))

    clean = np.array([stripes(np.zeros(HEIGHT))] * 16)
    assert np.array_equal(repaired(clean, "jitter"), clean)
    given = np.array([stripes(rng.normal(0, 0.7, HEIGHT)) for _ in range(16)])
    assert rms(repaired(given, "jitter"), clean) < 0.5 * rms(given, clean)


def test_a_shaking_camera_is_not_jitter():
    wide, rng = as_bytes(texture(1, (200, 300))), np.random.default_rng(1)
    given = np.array(
        [wide[y : y + HEIGHT, x : x + WIDTH] for x, y in rng.integers(8, size=(16, 2))]
    )
    assert np.array_equal(repaired(given, "jitter"), given)


@pytest.mark.parametrize("name", REPAIRS)
def test_a_repair_frees_its_pictures_without_the_collector(name):
    reference = weakref.ref(REPAIRS[name].start())
    assert reference() is None
