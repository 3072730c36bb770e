"""Turns a plane's steps into one operation."""

from collections.abc import Iterator, Sequence
from typing import assert_never

import numpy as np

from upscaler.engines.cpu.resample import nohalo, separable
from upscaler.kernels.rows import Operation, Task
from upscaler.methods import steps
from upscaler.picture.frame import Size


class StepChain:
    """Runs one plane's steps in turn, with float planes between them."""

    def __init__(
        self, chain: Sequence[steps.Step], source: Size, peak: int, fixed_point: bool = False
    ) -> None:
        """With `fixed_point`, 8-bit planes may be scaled in 16-bit integers."""
        self._fixed_point = fixed_point
        sizes = [source, *(step.size for step in chain[:-1])]
        self._operations = [self._build(*pair, peak) for pair in zip(chain, sizes, strict=True)]
        self._between = [np.empty(size.shape, np.float32) for size in sizes[1:]]
        self._source = np.empty(0)
        self.frame_number = 0

    def __call__(self, source: np.ndarray, target: np.ndarray) -> Iterator[Task]:
        self._source = source
        for operation, output in zip(self._operations, [*self._between, target], strict=True):
            yield from operation(source, output)
            source = output

    def _build(self, step: steps.Step, source: Size, peak: int) -> Operation:
        match step:
            case steps.Separable():
                return separable.separable(step, peak, self._fixed_point)
            case steps.Bilinear():
                return separable.bilinear(step, peak, self._fixed_point)
            case steps.Nohalo():
                return nohalo.nohalo(step, peak, self._fixed_point)
            # Importing the rest would add a twentieth of a second to every start.
            case steps.Quad():
                from upscaler.engines.cpu.resample.quad import quad

                return quad(step, peak)
            case steps.Constraint():
                from upscaler.engines.cpu.resample.constraint import constraint

                return constraint(step, StepChain(step.start, source, peak), peak)
            case steps.Convolve():
                from upscaler.engines.cpu.resample.nonseparable import convolve

                return convolve(step, peak)
            case steps.Warp():
                from upscaler.engines.cpu.resample.nonseparable import warp

                return warp(step, source, peak)
            case steps.Diffuse():
                from upscaler.engines.cpu.denoise import diffuse

                return diffuse(step, peak)
            case steps.WaveletThreshold():
                from upscaler.engines.cpu.denoise import wavelet_threshold

                return wavelet_threshold(step, lambda: self._source, peak)
            case steps.Grain():
                from upscaler.engines.cpu.grain import grain

                return grain(step, lambda: self.frame_number, peak)
            case steps.NetworkDoubling():
                from upscaler.engines.cpu.restore.network import network_doubling

                return network_doubling(step, source, peak)
        assert_never(step)
