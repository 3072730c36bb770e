"""What the methods claim."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from skimage.metrics import peak_signal_noise_ratio

from tests.reference import linear, nonlinear
from upscaler import UpscalerError, resize
from upscaler.methods.registry import BUILT_IN, parse_method
from upscaler.methods.restore.weights import SHIPPED

planes = arrays(np.uint8, array_shapes(min_dims=2, max_dims=2, min_side=2, max_side=12))


@pytest.mark.parametrize("method", ["nohalo", "quad"])
@given(plane=planes)
def test_passes_through_the_source_pixels(backend, method, plane):
    result = resize(plane, scale=3, method=method, backend=backend)
    assert np.abs(result[1::3, 1::3].astype(int) - plane).max() <= (backend == "gpu")


@given(plane=planes, scale=st.sampled_from([1.5, 2, 2.25, 5]))
def test_nohalo_stays_within_the_four_pixels_around(backend, plane, scale):
    result = resize(plane, scale=scale, backend=backend)
    y, x = nonlinear.places_in(plane, *result.shape[::-1])
    around = [
        plane[f(y).astype(int), g(x).astype(int)]
        for f in (np.floor, np.ceil)
        for g in (np.floor, np.ceil)
    ]
    assert (np.min(around, axis=0) <= result).all()
    assert (result <= np.max(around, axis=0)).all()


@pytest.mark.parametrize(("method", "border"), [("nohalo", 6), ("nohalo:edge=linear", 0)])
def test_nohalo_is_exact_on_a_ramp(backend, method, border):
    y, x = np.indices((12, 16), np.float32)
    result = resize(3 * x - 2 * y, (64, 48), method, backend=backend)
    expected = 3 * linear.positions(16, 64) - 2 * linear.positions(12, 48)[:, None]
    inner = np.s_[border : 48 - border, border : 64 - border]
    np.testing.assert_allclose(result[inner], expected[inner], atol=1e-3)


@given(plane=planes)
def test_nohalo_is_bilinear_on_two_colours(backend, plane):
    two = np.where(plane > 127, 0.9, 0.2).astype(np.float32)
    results = (
        resize(two, scale=4, method=name, backend=backend) for name in ("nohalo", "bilinear")
    )
    np.testing.assert_allclose(*results, atol=1e-5)


@pytest.mark.parametrize("turn", [np.fliplr, np.flipud, np.transpose])
@given(plane=planes)
def test_nohalo_commutes_with_flips_and_transposition(backend, turn, plane):
    plane = plane.astype(np.float32)
    after, before = (
        turn(resize(plane, scale=4, backend=backend)),
        resize(turn(plane), scale=4, backend=backend),
    )
    np.testing.assert_allclose(after, before, atol=1e-2)


def test_nohalo_double_density_equals_libvips(backend, grey):
    pyvips = pytest.importorskip("pyvips")
    plane = np.ascontiguousarray(grey, np.float32)
    ours = resize(plane, (261, 193), align="corner", backend=backend)
    nohalo = pyvips.Interpolate.new("nohalo")
    theirs = pyvips.Image.new_from_array(plane).affine([2, 0, 0, 2], interpolate=nohalo).numpy()
    np.testing.assert_allclose(ours[3:-3, 3:-3], theirs[3:190, 3:258], atol=0.01)


@pytest.mark.parametrize("method", BUILT_IN)
def test_no_method_moves_the_picture(backend, method):
    y, x = np.indices((30, 40))
    blob = np.exp(-((x - 17.3) ** 2 + (y - 12.6) ** 2) / 18).astype(np.float32) * 0.8
    result = resize(blob, (120, 90), method, backend=backend)
    centre = [
        np.average(linear.positions(n, 3 * n), weights=result.sum(axis))
        for axis, n in ((0, 40), (1, 30))
    ]
    np.testing.assert_allclose(centre, (17.3, 12.6), atol=0.03)


@pytest.mark.parametrize("source", ["clean", "compressed"])
def test_restore_leaves_flat_areas_alone(backend, source):
    for value in (0, 1000, 30000, 65535):
        flat = np.full((20, 24), value, np.uint16)
        assert (
            resize(flat, scale=2, method=f"restore:source={source}", backend=backend) == value
        ).all()


def test_restore_has_no_seams_between_threads(photo):
    one, many = (
        resize(photo[..., 1], scale=2, method="restore", backend="cpu", threads=n) for n in (1, 7)
    )
    assert np.array_equal(one, many)


def test_restore_is_small_and_beats_lanczos(photo):
    assert sum(array.size for array in SHIPPED["clean"].values()) <= 15_000
    truth = photo[..., 1]
    small = (
        linear.scale("bicubic", truth.astype(float), 256, 256).round().clip(0, 255).astype(np.uint8)
    )
    restore, lanczos = (
        peak_signal_noise_ratio(truth, resize(small, scale=2, method=name, backend="cpu"))
        for name in ("restore", "lanczos")
    )
    assert restore > lanczos + 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("nohola", "did you mean nohalo"),
        ("vp:theta=2", "0 to 1"),
        ("vp:theta=nan", "0 to 1"),
        ("vp:thta=0.2", "did you mean theta"),
        ("vp:theta", "cannot be ''"),
        ("lanczos:lobes=2.5", "whole number"),
        ("bicubic:b=1", "takes no parameters"),
    ],
)
def test_a_wrong_method_is_explained(text, message):
    with pytest.raises(UpscalerError, match=message):
        parse_method(text)
