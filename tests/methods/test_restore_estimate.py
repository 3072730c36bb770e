"""What `restore` measures of a source, on damage that is made here and not by its training."""

import numpy as np
import pytest
from scipy import ndimage

from tests.methods.test_restore import decibels, halved, levels, restored
from upscaler.methods.restore.estimator import ESTIMATED, MAX_NOISE, as_degradation
from upscaler.picture.colour import Colour, from_rgb
from upscaler.picture.degradation import Degradation
from upscaler.picture.frame import Format, Frame, Neighbours, PixelFormat, Size
from upscaler.scaling.degradation import estimate_degradation

FORMAT = Format(Size(224, 224), PixelFormat("yuv", 8, (2, 2)), siting=(0.5, 0.5))


@pytest.fixture(scope="module")
def pan(photo):
    """Six pictures, each Y, Cb and Cr at one size."""
    matrix = from_rgb(Colour(), 8)
    planes = np.moveaxis(photo / 255 @ matrix[:3, :3].T + matrix[:3, 3], 2, 0)
    return np.array([[halved(p[5 * n :, 3 * n :][:448, :448]) for p in planes] for n in range(6)])


def in_420(picture):
    return [levels(picture[0]), *(levels(halved(plane)) for plane in picture[1:])]


def estimate(pictures):
    planes = list(map(in_420, pictures))
    threes = zip(planes, planes[1:], planes[2:], strict=False)
    frames = [Frame(own, FORMAT, neighbours=Neighbours(a, b)) for a, own, b in threes]
    return estimate_degradation(frames, blocky=False, count=6)


@pytest.mark.parametrize("rms", [0, 4, 10, 25])
def test_noise_is_measured_up_to_a_ceiling(pan, rng, rms):
    found = estimate(pan + rng.normal(0, rms, pan.shape)).noise
    assert found == pytest.approx(min(rms, MAX_NOISE), rel=0.35, abs=0.7)


def test_streaks_are_seen_as_noise(pan, rng):
    streaks = ndimage.uniform_filter1d(rng.standard_normal(pan.shape), 4)
    found = estimate(pan + streaks * (3 / streaks.std()))
    assert found.noise == pytest.approx(3, abs=1.2)


@pytest.mark.parametrize("field", [None, 0], ids=["progressive", "fields"])
def test_soft_fields_keep_their_rows_and_are_sharpened_less(pan, field):
    frames = [in_420(each) for each in ndimage.gaussian_filter(pan, (0, 0, 1.5, 1.5))]
    place = Neighbours(frames[0], frames[2], field)
    found = estimate_degradation(
        [Frame(frames[1], FORMAT, neighbours=place)], False, resolution=None
    )
    assert found.resolution[0] < 0.7
    assert (found.resolution[1] == 1) == (max(found.blur) <= 1) == (field is not None)


def test_a_dropped_field_is_seen(pan):
    jagged = pan.copy()
    jagged[..., 1:-1:2, :] = (pan[..., :-2:2, :] + pan[..., 2::2, :]) / 2
    assert (estimate(pan).aliasing, estimate(jagged).aliasing > 0.6) == (0, True)


@pytest.mark.parametrize("delay", [(0, 0), (3, 0), (2.5, 3)])
def test_late_colour_is_measured_and_moved_back(pan, delay):
    worn = pan.copy()
    smeared = ndimage.gaussian_filter1d(pan[:, 1:], 2)
    worn[:, 1:] = ndimage.shift(smeared, (0, 0, *delay[::-1]), order=1, mode="nearest")
    found = estimate(worn).chroma_delay
    assert found == pytest.approx(delay, abs=0.75)
    plain, moved = (
        decibels(restored(in_420(worn[0]), degradation=Degradation(chroma_delay=d))[2], pan[0, 2])
        for d in ((0, 0), found)
    )
    assert moved >= plain + (1.5 if any(delay) else 0)


def test_neighbours_take_colour_noise_away(pan, rng):
    noisy = pan[:3].copy()
    noisy[:, 1:] += 12 * ndimage.gaussian_filter(
        rng.standard_normal(noisy[:, 1:].shape), (0, 0, 1.5, 1.5)
    )
    before, own, after = map(in_420, noisy)
    alone, helped = (
        decibels(restored(own, near, Degradation(noise=2))[1], pan[1, 1])
        for near in (Neighbours(), Neighbours(before, after))
    )
    assert helped > alone + 0.5


@pytest.mark.parametrize(
    ("read", "blur", "coding_error", "expected"),
    [(0.5, 0, 3, 0.8), (0.5, 1.2, 3, 0.5), (0.22, 0, 3, 0.3), (0.22, 0, 5, 0), (0.1, 0, 0, 0)],
)
def test_a_halo_is_corrected_if_sharp_and_doubted_if_coarsely_coded(
    read, blur, coding_error, expected
):
    estimate = dict.fromkeys(ESTIMATED, -9.0) | {"halo": 2 * read, "noise": 0}
    estimate |= {"blur across": blur, "blur down": blur, "coding error": np.log1p(coding_error)}
    assert as_degradation(estimate).halo == expected
