"""Measuring how much noise `restore` removes, for `grain=source` to put back."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from upscaler.engines.backend import open_cpu_engine
from upscaler.methods.method import MethodSpec, SourceInfo
from upscaler.methods.registry import parse_method
from upscaler.methods.scale_plan import plan_scaling
from upscaler.picture.degradation import Degradation
from upscaler.picture.frame import Frame, Size
from upscaler.picture.geometry import Grid

FRAMES, BLOCK = 4, 16
# Of the blocks. In the rest, the difference is mostly sharpening.
FLATTEST_SHARE = 0.3
# In 8-bit levels. A flatter block is a bar or a clipped highlight.
MIN_DEVIATION = 0.1


def _blocks(frame: Frame, method: MethodSpec, degradation: Degradation) -> np.ndarray:
    """Double a frame, and cut its first plane into rows of one block each, in 8-bit levels."""
    target = replace(frame.format, size=Size(*(2 * side for side in frame.format.size)))
    grid = Grid.centred(frame.format.size, target.size)
    info = SourceInfo(degradation=degradation, fields=frame.neighbours.field is not None, live=True)
    plan = plan_scaling(frame.format, target, grid, method, None, info)
    with closing(open_cpu_engine(None).build(plan)) as pipeline:
        pipeline.submit(frame.planes, frame.neighbours)
        pipeline.collect(planes := plan.allocate())
    rows, columns = (side // BLOCK for side in target.size.shape)
    blocks = planes[0][: rows * BLOCK, : columns * BLOCK].reshape(rows, BLOCK, columns, BLOCK)
    return blocks.swapaxes(1, 2).reshape(-1, BLOCK**2) * (255 / target.layout.peak)


def with_removed_noise(
    degradation: Degradation, frames: Sequence[Frame], method: MethodSpec
) -> Degradation:
    """If the method asks for it, add how far its flat areas are from Lanczos's."""
    if method.given.get("grain") != "source" or not frames:
        return degradation
    without_grain = replace(method, given={**method.given, "grain": 0})
    sample = frames[:: max(len(frames) // FRAMES, 1)]
    plain, restored = (
        np.concatenate([_blocks(frame, each, degradation) for frame in sample])
        for each in (parse_method("lanczos"), without_grain)
    )
    order = np.argsort(restored.std(1), kind="stable")
    order = order[plain.std(1)[order] > MIN_DEVIATION]
    flat = order[: int(FLATTEST_SHARE * len(order))]
    if not len(flat):
        return degradation
    removed = np.sqrt(np.mean((plain[flat] - restored[flat]).var(1)))
    return replace(degradation, removed_noise=round(float(removed), 1))
