"""The 16-bit kernels against the float ones, on the harshest pictures."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from upscaler import resize
from upscaler.engines.backend import BackendSpec
from upscaler.kernels import simd_i16
from upscaler.methods.method import SourceInfo
from upscaler.methods.registry import parse_method
from upscaler.methods.scale_plan import plan_scaling
from upscaler.picture.colour import BT709, Colour
from upscaler.picture.frame import Format, PixelFormat, Size
from upscaler.picture.geometry import Grid

pytestmark = pytest.mark.skipif(not simd_i16.AVAILABLE, reason="this processor has no byte shuffle")
SMPTE170M = 6


def harsh(seed, shape):
    rng = np.random.default_rng(seed)
    return np.where(
        rng.random(shape) < 0.7, 255 * rng.integers(2, size=shape), rng.integers(256, size=shape)
    ).astype(np.uint8)


@given(
    method=st.sampled_from(
        ["nohalo", "lanczos", "lanczos:lobes=5", "bilinear", "mitchell", "nearest"]
    ),
    source=st.tuples(st.integers(1, 20), st.integers(16, 90)),
    growth=st.tuples(st.integers(0, 50), st.integers(48, 200)),
    threads=st.integers(1, 3),
)
def test_within_a_level_of_floats(method, source, growth, threads):
    picture, size = harsh(sum(growth), source), np.add(source, growth)[::-1].tolist()
    ours = resize(picture, tuple(size), method, backend="cpu", threads=threads)
    exact = resize(picture.astype(np.float32), tuple(size), method, backend="cpu").clip(0, 255)
    assert np.abs(ours - exact).max() < 0.75


@pytest.mark.parametrize("method", ["nohalo", "lanczos"])
def test_every_flat_level_stays(method):
    bands = np.repeat(np.arange(256, dtype=np.uint8), 8)[:, None].repeat(40, 1)
    assert (resize(bands, (107, 4096), method, backend="cpu")[8::16] == bands[::8, :1]).all()


@pytest.mark.parametrize("subsampling", [(1, 1), (2, 1), (2, 2), (4, 1)])
@pytest.mark.parametrize("full_range", [False, True])
def test_a_change_of_colour(monkeypatch, subsampling, full_range):
    size, layout = Size(301, 9), PixelFormat("yuv", 8, subsampling)
    source = Format(
        size, layout, Colour(SMPTE170M, full_range=full_range), (0.0, subsampling[1] / 2 - 0.5)
    )
    target = replace(source, colour=Colour(BT709))
    plan = plan_scaling(
        source, target, Grid.centred(size, size), parse_method("nearest"), None, SourceInfo()
    )
    planes, results = [harsh(n, each.shape) for n, each in enumerate(plan.sizes)], []
    for available in (True, False):
        monkeypatch.setattr(simd_i16, "AVAILABLE", available)
        (pipeline := BackendSpec("cpu").build(plan)).submit(planes)
        pipeline.collect(outputs := plan.allocate())
        results.append(np.concatenate([plane.ravel() for plane in outputs]).astype(int))
    apart = np.abs(results[0] - results[1])
    assert apart.max() == 1
    assert apart.mean() < 0.05


@pytest.mark.parametrize("method", ["nohalo", "lanczos"])
def test_recycled_frames_give_what_fresh_ones_do(method):
    source = Format(Size(80, 20), PixelFormat("yuv", 8, (2, 2)), Colour(SMPTE170M))
    target = replace(source, size=Size(200, 50), colour=Colour(BT709))
    grid = Grid.centred(source.size, target.size)
    plan = plan_scaling(source, target, grid, parse_method(method), None, SourceInfo())
    build = BackendSpec("cpu").build
    used, sources, targets = (
        build(plan),
        [source.allocate() for _ in "ab"],
        [plan.allocate() for _ in "abc"],
    )
    for n in range(13):
        for plane in (planes := sources[n % 2]):
            plane[:] = harsh(n, plane.shape)
        expected = plan.allocate()
        for pipeline, outputs in ((used, targets[n % 3]), (build(plan), expected)):
            pipeline.submit(planes)
            pipeline.collect(outputs)
        assert all(map(np.array_equal, targets[n % 3], expected))
