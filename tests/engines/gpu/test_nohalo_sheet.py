"""Planes that share Nohalo's passes come out as they would alone."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from upscaler.engines.backend import BackendSpec
from upscaler.engines.gpu import nohalo
from upscaler.methods.method import SourceInfo
from upscaler.methods.registry import parse_method
from upscaler.methods.scale_plan import plan_scaling
from upscaler.picture.frame import Format, PixelFormat, Size
from upscaler.picture.geometry import Grid


@pytest.mark.parametrize("software", [True, False])
@pytest.mark.parametrize("size", [Size(1, 1), Size(24, 6), Size(53, 19)], ids=str)
@pytest.mark.parametrize("subsampling", [(1, 1), (2, 2), (4, 1)], ids=str)
def test_planes_do_not_bleed_into_each_other(gl, rng, monkeypatch, software, size, subsampling):
    monkeypatch.setattr(BackendSpec("gpu").open().programs, "software", software)
    source = Format(size, PixelFormat("yuv", 8, subsampling, alpha=True))
    target = replace(source, size=Size(160, 50))
    grid = Grid.centred(size, target.size)
    plan = plan_scaling(source, target, grid, parse_method("nohalo"), None, SourceInfo())
    planes = [rng.integers(256, size=each.shape, dtype=np.uint8) for each in plan.sizes]

    def scaled(backend):
        with closing(BackendSpec(backend).build(plan)) as pipeline:
            pipeline.submit(planes)
            pipeline.collect(outputs := plan.allocate())
        return np.concatenate([plane.ravel() for plane in outputs]).astype(int)

    shared = scaled("gpu")
    monkeypatch.setattr(nohalo, "MAX_SHARED_HEIGHT", 0)
    assert np.array_equal(shared, scaled("gpu"))
    assert np.abs(shared - scaled("cpu")).max() <= 2
