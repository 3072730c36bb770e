import numpy as np
import pytest

from upscaler.media.fields import metrics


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
