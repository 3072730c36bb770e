"""Every method, on both engines, against its float64 reference."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage.metrics import peak_signal_noise_ratio

from tests.reference import linear, nonlinear
from upscaler import resize
from upscaler.methods.registry import BUILT_IN

NONLINEAR = {
    "nohalo": nonlinear.nohalo,
    "quad": nonlinear.quad,
    "constraint": nonlinear.constraint,
    "restore": lambda *arguments: nonlinear.restore(*arguments, "clean"),
}
sides = st.integers(1, 40)


def reference(method, plane, size):
    if method in NONLINEAR:
        return NONLINEAR[method](plane.astype(float), *size)
    return linear.scale(method, plane.astype(float), *size)


def worst(result, expected, peak=255):
    return np.abs(result - expected.clip(0, peak)).max()


def decibels(result, expected):
    return peak_signal_noise_ratio(expected.clip(0, 255), result.astype(float), data_range=255)


def allowed(method, backend):
    return 2 if backend == "gpu" and method in ("bilinear", "nohalo") else 1


@pytest.mark.parametrize("method", BUILT_IN)
@pytest.mark.parametrize("size", [(295, 218), (57, 41), (100, 151)], ids=str)
def test_photograph(backend, method, size, grey):
    result, expected = resize(grey, size, method, backend=backend), reference(method, grey, size)
    if method == "constraint":
        assert decibels(result, expected) >= 50
    else:
        assert worst(result, expected) <= allowed(method, backend)


@pytest.mark.parametrize("method", BUILT_IN)
@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (3, 1), (2, 3)], ids=str)
def test_tiny_pictures(backend, method, shape, grey):
    plane = grey[40:, 30::9][: shape[0], : shape[1]]
    for size in ((5, 4), (1, 1)):
        result = resize(plane, size, method, backend=backend)
        assert worst(result, reference(method, plane, size)) <= allowed(method, backend)


@pytest.mark.parametrize("method", ["nohalo", "bilinear", "bicubic", "nearest", "quad"])
@given(shape=st.tuples(sides, sides), size=st.tuples(st.integers(1, 99), st.integers(1, 99)))
def test_noise_at_any_ratio(backend, method, shape, size):
    plane = np.random.default_rng(shape).integers(0, 256, shape, np.uint8)
    result = resize(plane, size, method, backend=backend)
    assert worst(result, reference(method, plane, size)) <= allowed(method, backend)


@pytest.mark.parametrize("method", ["nohalo", "lanczos", "quad", "restore"])
@pytest.mark.parametrize(("dtype", "peak"), [(np.uint16, 65535), (np.float32, 1)])
def test_deep_samples_keep_their_precision(backend, method, dtype, peak, grey):
    result = resize((grey * (peak / 255)).astype(dtype), (262, 194), method, backend=backend)
    assert result.dtype == dtype
    levels = (result * (255 / peak)).clip(0, 255)
    assert worst(levels, reference(method, grey, (262, 194))) <= 0.02


@pytest.mark.parametrize("theta", [0.05, 0.12, 0.3, 0.5, 1])
def test_vp_band_is_close_to_the_whole_kernel(backend, theta, photo):
    plane = photo[:60, :, 0]
    expected = linear.vp_matrix(60, 135, theta) @ plane @ linear.vp_matrix(512, 1152, theta).T
    assert worst(resize(plane, (1152, 135), f"vp:theta={theta}", backend=backend), expected) <= 1


@pytest.mark.parametrize("method", ["vp", "vp:theta=0.2", "lci"])
def test_vp_shrinking_by_three_picks_pixels(backend, method, photo):
    picture = photo[:99, :300]
    assert np.array_equal(resize(picture, (100, 33), method, backend=backend), picture[1::3, 1::3])


@pytest.mark.parametrize("prefilter", ["average", "gaussian", "disk"])
def test_vp_prefilters(backend, prefilter, grey):
    plane = grey[:96, :129].astype(float)
    covered = np.hypot(*(np.indices((300, 300)) - 149.5)) <= 150
    disk = covered.reshape(3, 100, 3, 100).sum(axis=(1, 3)) / covered.sum()
    blurred = {
        "average": ndimage.uniform_filter(plane, 3, mode="nearest"),
        "gaussian": ndimage.gaussian_filter(plane, 1.2, mode="nearest"),
        "disk": ndimage.convolve(plane, disk, mode="nearest"),
    }[prefilter]
    result = resize(plane.astype(np.uint8), (43, 32), f"vp:prefilter={prefilter}", backend=backend)
    assert worst(result, blurred[1::3, 1::3]) <= 1


def test_constraint_with_each_model_at_work(backend, grey):
    plane, size = grey[20:60, 20:70], (122, 160)
    method = "constraint:kernel=gaussian:sensor=0.3:smooth=0.1:sharpen=0.05"
    expected = nonlinear.constraint(plane.astype(float), *size, "gaussian", 0.3, 0.1, 0.05)
    unsharpened = nonlinear.constraint(plane.astype(float), *size, "gaussian", 0.3, 0.1, 0)
    result = resize(plane, size, method, backend=backend)
    assert decibels(result, expected) >= 50 > decibels(result, unsharpened)


def test_restore_runs_twice_above_three(backend, grey):
    plane = grey[:30, :37]
    doubled = reference("restore", plane, (74, 60))
    expected = reference("restore", doubled, (140, 110))
    assert worst(resize(plane, (140, 110), "restore", backend=backend), expected) <= 1


DENOISERS = {
    "pde": lambda big, _: nonlinear.pde(big, 4),
    "pde:steps=7:edge=exponential": lambda big, _: nonlinear.pde(big, 7, exponential=True),
    "wavelet": nonlinear.wavelet,
    "wavelet:threshold=universal:mode=hard": lambda *both: nonlinear.wavelet(*both, True, False),
}


@pytest.mark.parametrize("denoiser", DENOISERS)
@pytest.mark.parametrize("scale", [1, 2])
def test_denoisers(backend, denoiser, scale, grey, rng):
    noisy = (grey + rng.normal(0, 10, grey.shape)).clip(0, 255).astype(np.uint8)
    result = resize(noisy, scale=scale, method="bicubic", denoise=denoiser, backend=backend)
    big = reference("bicubic", noisy, result.shape[::-1])
    assert decibels(result, DENOISERS[denoiser](big, noisy.astype(float))) >= 50


@pytest.mark.parametrize("denoiser", ["pde", "wavelet"])
def test_denoisers_gain_two_decibels(denoiser, photo, rng):
    noisy = (photo + rng.normal(0, 10, photo.shape)).clip(0, 255).round().astype(np.uint8)
    cleaned = resize(noisy, scale=1, denoise=denoiser, backend="cpu")
    assert decibels(cleaned, photo) >= decibels(noisy, photo) + 2
