"""The stage of `onnx`: codes to floats from 0 to 1, the model tile by tile, and back."""

import logging
from collections.abc import Iterator
from itertools import product

import numpy as np

from upscaler.engines.cpu.resample.separable import separable
from upscaler.errors import UpscalerError
from upscaler.kernels.rows import Task, together
from upscaler.methods.onnx import runtime
from upscaler.methods.onnx.method import MIN_TILE
from upscaler.methods.onnx.stage import OnnxStage
from upscaler.methods.onnx.tiles import Tiling
from upscaler.methods.user_file import UserFile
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

    def __init__(self, stage: OnnxStage, threads: int) -> None:
        self._stage, self._tile, model = stage, stage.tile, stage.model
        self._session = runtime.open_session(
            UserFile(model.name, model.path, model.digest), threads
        )
        runtime.announce(model.name, self._session.provider)
        self._options = runtime.library().RunOptions()
        layout, colour = stage.source.layout, stage.source.colour
        self._spread = separable(stage.spread, 0) if layout.family == "yuv" else None
        colours = layout.colour_planes
        count = colours if model.channels == 3 else layout.roles.count("luma")
        if model.channels == 3 and colours == 3:
            self._back = from_rgb(colour, layout.depth)[:3]
            self._there = np.linalg.inv(from_rgb(colour, layout.depth))[:3]
        else:
            black, white = luma_range(layout.depth, colour.full_range)
            # An RGB model sees grey as three equal planes, and their mean comes back.
            mix = np.ones((3, 1)) if model.channels == 3 else np.eye(count)
            self._there = np.c_[mix, np.full(len(mix), -black)] / (white - black)
            self._back = np.c_[np.linalg.pinv(mix) * (white - black), np.full(count, black)]
        small, large = stage.source.size.shape, stage.luma.size.shape
        self._codes, self._results = (np.empty((count, *s), np.float32) for s in (small, large))
        self._given, self._made = (
            np.empty((len(self._there), *s), np.float32) for s in (small, large)
        )
        self._kept = [np.empty(stage.chroma.size.shape, np.float32) for _ in range(colours - count)]
        self.outputs = [*self._results, *self._kept]

    def __call__(self, planes: Planes, _neighbours: Neighbours) -> Iterator[Task]:
        model = self._stage.model
        tasks: list[Task] = []
        for index, (plane, floats) in enumerate(
            zip(planes, [*self._codes, *self._kept], strict=False)
        ):
            if self._spread and 0 < index < len(self._codes):
                tasks += self._spread(plane, floats)
            else:
                np.copyto(floats, plane)
        yield together(tasks)
        _transform(self._there, self._codes, self._given)
        # Some YCbCr has no RGB, and models have never seen such values.
        if model.channels == 3:
            np.clip(self._given, 0, 1, out=self._given)
        for first in range(0, len(self._given), model.channels):
            group = slice(first, first + model.channels)
            self._enlarge(self._given[group], self._made[group])
        if model.channels == 3:
            np.clip(self._made, 0, 1, out=self._made)
        _transform(self._back, self._made, self._results)

    def stop(self) -> None:
        """From any thread."""
        self._options.terminate = True

    def _enlarge(self, given: np.ndarray, made: np.ndarray) -> None:
        model = self._stage.model
        while True:
            try:
                return self._in_tiles(given, made)
            except MemoryError:
                self._tile = min(self._tile, max(given.shape)) // 2
                if self._tile < MIN_TILE or all(model.fixed):
                    raise UpscalerError("there is too little memory for it").about(model) from None
                log.warning("%s ran out of memory; going on in tiles of %d", model, self._tile)

    def _in_tiles(self, given: np.ndarray, made: np.ndarray) -> None:
        model, factor = self._stage.model, self._stage.model.factor
        vertical, horizontal = tilings = [
            Tiling.of(side, fixed or self._tile, 1 if fixed else model.multiple, bool(fixed))
            for side, fixed in zip(given.shape[1:], model.fixed, strict=True)
        ]
        alone = len(vertical.starts) == len(horizontal.starts) == 1
        if not alone:
            made[:] = 0
        places = (zip(each.starts, each.shares(factor), strict=True) for each in tilings)
        for (top, row_shares), (left, column_shares) in product(*places):
            tile = given[:, top : top + vertical.length, left : left + horizontal.length]
            _, height, width = tile.shape
            if (height, width) != (vertical.length, horizontal.length):
                tile = np.pad(
                    tile,
                    [(0, 0), (0, vertical.length - height), (0, horizontal.length - width)],
                    "edge",
                )
            result = model.run(self._session, tile, self._options)
            if result.shape[1:] != (factor * vertical.length, factor * horizontal.length):
                raise UpscalerError(f"it does not enlarge every size by {factor}").about(model)
            height, width = factor * height, factor * width
            result, area = result[:, :height, :width], made[:, factor * top :, factor * left :]
            if alone:
                np.copyto(made, result)
            else:
                area[:, :height, :width] += result * np.outer(
                    row_shares[:height], column_shares[:width]
                )
