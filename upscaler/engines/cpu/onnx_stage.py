"""The stage of `onnx`: codes to floats from 0 to 1, the model tile by tile, and back."""

import logging
from collections.abc import Iterator

import numpy as np

from upscaler.engines.cpu.resample.separable import separable
from upscaler.errors import UpscalerError
from upscaler.kernels.rows import Task, together
from upscaler.methods.onnx.method import MIN_TILE
from upscaler.methods.onnx.runner import ModelRunner
from upscaler.methods.onnx.stage import OnnxStage
from upscaler.methods.onnx.tiles import enlarge_in_tiles
from upscaler.picture.colour import from_rgb, luma_range
from upscaler.picture.frame import Neighbours, Planes

log = logging.getLogger("upscaler")


def _transform(affine: np.ndarray, planes: np.ndarray, result: np.ndarray) -> None:
    """`affine` has a column for each plane, and then one for 1."""
    # BLAS would start threads, which then spin beside the model's.
    np.einsum("ij,jyx->iyx", affine[:, :-1].astype(np.float32), planes, out=result)
    result += affine[:, -1:, None].astype(np.float32)


class CpuOnnxStage:
    """Runs a model over a frame in overlapping tiles."""

    def __init__(self, stage: OnnxStage, threads: int, may_use_gpu: bool) -> None:
        self._stage, self._tile = stage, stage.tile
        self._runner = ModelRunner(stage.model, threads, may_use_gpu)
        self._channels = channels = stage.model.layout.channels
        layout, colour = stage.source.layout, stage.source.colour
        self._spread = separable(stage.spread, 0) if layout.family == "yuv" else None
        colours = layout.colour_planes
        count = colours if channels == 3 else layout.roles.count("luma")
        if channels == 3 and colours == 3:
            self._back = from_rgb(colour, layout.depth)[:3]
            self._there = np.linalg.inv(from_rgb(colour, layout.depth))[:3]
        else:
            black, white = luma_range(layout.depth, colour.full_range)
            # An RGB model sees grey as three equal planes, and their mean comes back.
            mix = np.ones((3, 1)) if channels == 3 else np.eye(count)
            self._there = np.c_[mix, np.full(len(mix), -black)] / (white - black)
            self._back = np.c_[np.linalg.pinv(mix) * (white - black), np.full(count, black)]
        small, large = stage.source.size.shape, stage.luma.size.shape
        self._codes, self._results = (np.empty((count, *s), np.float32) for s in (small, large))
        self._given = np.empty((stage.model.layout.frames, len(self._there), *small), np.float32)
        self._made = np.empty((len(self._there), *large), np.float32)
        self._kept = [np.empty(stage.chroma.size.shape, np.float32) for _ in range(colours - count)]
        self.outputs = [*self._results, *self._kept]

    def __call__(self, planes: Planes, neighbours: Neighbours) -> Iterator[Task]:
        for plane, floats in zip(planes[len(self._codes) :], self._kept, strict=False):
            np.copyto(floats, plane)
        frames = neighbours.window(planes, len(self._given) // 2)
        for frame, given in zip(frames, self._given, strict=True):
            yield self._load_codes(frame)
            _transform(self._there, self._codes, given)
        # Some YCbCr has no RGB, and models have never seen such values.
        if self._channels == 3:
            np.clip(self._given, 0, 1, out=self._given)
        for first in range(0, len(self._made), self._channels):
            group = slice(first, first + self._channels)
            self._enlarge(self._given[:, group], self._made[group])
        if self._channels == 3:
            np.clip(self._made, 0, 1, out=self._made)
        _transform(self._back, self._made, self._results)

    def stop(self) -> None:
        """From any thread."""
        self._runner.stop()

    def _load_codes(self, planes: Planes) -> Task:
        tasks: list[Task] = []
        for index, (plane, floats) in enumerate(zip(planes, self._codes, strict=False)):
            if self._spread and index:
                tasks += self._spread(plane, floats)
            else:
                np.copyto(floats, plane)
        return together(tasks)

    def _enlarge(self, given: np.ndarray, made: np.ndarray) -> None:
        model = self._stage.model
        while True:
            try:
                return enlarge_in_tiles(self._runner.run, model, self._tile, given, made)
            except MemoryError:
                self._tile = min(self._tile, max(given.shape)) // 2
                if self._tile < MIN_TILE or all(model.layout.fixed):
                    self._runner.fall_back(UpscalerError("there is too little memory for it"))
                    self._tile = self._stage.tile
                else:
                    log.warning("%s ran out of memory; going on in tiles of %d", model, self._tile)
