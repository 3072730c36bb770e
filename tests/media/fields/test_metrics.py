from concurrent.futures import Future

import numpy as np
import pytest

from upscaler.kernels.compiling import is_cached
from upscaler.media.fields import metric_kernels, metrics


@pytest.mark.parametrize("shape", [(16, 16), (480, 720), (577, 353), (1080, 1919)])
def test_the_kernels_agree_exactly_with_numpy(rng, shape):
    first = rng.integers(256, size=(shape[0], shape[1] + 9), dtype=np.uint8)[:, : shape[1]]
    second = first + rng.integers(10, size=shape, dtype=np.uint8)
    results = []
    for compiled in (True, False):
        last, current = (metrics.field_pictures(luma, 255, compiled) for luma in (first, second))
        results.append((current.shape, current.tobytes(), metrics.compare(last, current, compiled)))
    assert results[0] == results[1]
    assert min(results[0][2]) > 0


def test_the_greatest_change_does_not_overflow():
    black = np.zeros((480, 720), np.uint8)
    stripes = black.copy()
    stripes[::2] = 255
    for compiled in (True, False):
        last, current = (metrics.field_pictures(each, 255, compiled) for each in (black, stripes))
        full = 255.0**2
        assert metrics.compare(last, current, compiled) == (full, full, 0, full, 0, full)


def test_numpy_serves_until_the_kernels_are_compiled(monkeypatch):
    work = Future()
    monkeypatch.setattr(metric_kernels, "are_cached", lambda: False)
    monkeypatch.setattr(metric_kernels, "compiling", lambda: work)
    assert not metrics.kernels_are_worth_it(metrics.FRAMES_WORTH_COMPILING)
    work.set_result(None)
    assert metrics.kernels_are_worth_it(metrics.FRAMES_WORTH_COMPILING)
    assert not metrics.kernels_are_worth_it(metrics.FRAMES_WORTH_COMPILING - 1)


def test_a_short_file_takes_kernels_that_were_compiled_since_the_last(monkeypatch):
    for cached in (False, True):
        monkeypatch.setattr(metric_kernels, "is_cached", lambda _, cached=cached: cached)
        assert metrics.kernels_are_worth_it(1) == cached


def test_compiling_ahead_makes_the_kernels_that_frames_need():
    metric_kernels.compiling().result(300)
    pictures = metrics.field_pictures(np.zeros((48, 64), np.uint8), 255, compiled=True)
    metrics.compare(pictures, pictures, compiled=True)
    for kernel in (metric_kernels._fill_pictures, metric_kernels.mean_squares):
        assert len(kernel.signatures) == 1
        assert is_cached(kernel)
