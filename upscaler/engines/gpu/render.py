"""A plan as textures and draws: planes go in, and the scaled planes stay on the device."""

from collections.abc import Sequence
from typing import assert_never

import moderngl
import numpy as np

from upscaler.engines.gpu import iterative, nohalo, resample
from upscaler.engines.gpu.devices import failure
from upscaler.engines.gpu.passes import (
    FORMATS,
    Draw,
    Passes,
    Programs,
    Texture,
    code_unit,
    sampling,
)
from upscaler.engines.gpu.restore.blocks import Blocks
from upscaler.engines.gpu.restore.network import network_doubling
from upscaler.engines.gpu.restore.stage import GpuRestoreStage
from upscaler.engines.gpu.shader.stage import GpuShaderStage
from upscaler.engines.gpu.upload import Upload
from upscaler.errors import UsageError
from upscaler.methods import steps
from upscaler.methods.classic.denoise import noise_sigma
from upscaler.methods.onnx.stage import OnnxStage
from upscaler.methods.restore.stage import RestoreStage
from upscaler.methods.scale_plan import ColourConvert, ScalePlan
from upscaler.methods.shader.operations import ShaderStage
from upscaler.picture.frame import Neighbours, Planes, Size
from upscaler.picture.geometry import Grid


class Renderer:
    """Every call must come from the thread that holds the context."""

    def __init__(self, programs: Programs, plan: ScalePlan) -> None:
        self.plan = plan
        self.passes = Passes(programs, code_unit(plan.target.dtype), plan.target.peak)
        self._format = FORMATS[plan.target.dtype]
        if plan.source.depth == plan.target.depth == 8 and self._suits_half_floats():
            # Half floats halve the traffic, and their error does not show in 8-bit video.
            self.passes.floats = "f2"
        self._noise: dict[int, steps.WaveletThreshold] = {}
        self._frame_number = 0
        self._sigmas: dict[int, float] = {}
        self._stage: GpuRestoreStage | GpuShaderStage | None = None
        self._uploads: list[Upload] = []
        self._packed: nohalo.PackedUpload | None = None
        try:
            if lone := self._lone_nohalo_steps():
                self.outputs = self._nohalo_in_bytes(lone)
            else:
                self.outputs = self._each_plane()
        except BaseException as error:
            self.close()
            if isinstance(error, moderngl.Error):
                raise failure(programs.device, error) from error
            raise

    def render(self, planes: Planes, neighbours: Neighbours) -> None:
        self.load(planes, neighbours)
        self.passes.run()

    def load(self, planes: Planes, neighbours: Neighbours) -> None:
        self._frame_number = neighbours.number
        for index, step in self._noise.items():
            gain = self.plan.target.peak / self.plan.source.peak if step.sigma is None else 1
            self._sigmas[index] = noise_sigma(step, planes[index]) * gain
        if self._packed:
            self._packed.write(planes)
        else:
            for upload, plane in zip(self._uploads, planes, strict=True):
                upload.write(plane)
        if self._stage:
            self._stage.load(planes, neighbours)

    def close(self) -> None:
        self.passes.release()

    def _suits_half_floats(self) -> bool:
        if isinstance(self.plan.stage, RestoreStage):
            return True
        doubles = any(isinstance(chain[0], steps.NetworkDoubling) for chain in self.plan.chains)
        return doubles and not self.passes.programs.software

    def _lone_nohalo_steps(self) -> list[steps.Nohalo]:
        """Each plane's, if the plan has nothing else and suits a `PackedUpload`."""
        plan = self.plan
        every = [step for chain in plan.chains for step in chain]
        found = [step for step in every if isinstance(step, steps.Nohalo)]
        alone = len(found) == len(every) == len(plan.chains) and not (
            plan.stage or plan.colour_convert
        )
        suits = self._format == "f1" and plan.sizes[0].height <= nohalo.MAX_SHARED_HEIGHT
        return found if alone and suits else []

    def _nohalo_in_bytes(self, each: list[steps.Nohalo]) -> list[Texture]:
        passes = self.passes
        self._packed = nohalo.PackedUpload(passes, self.plan.sizes)
        return [
            nohalo.finish(passes, step, double, passes.texture(step.size, 1, self._format))
            for step, double in zip(each, self._packed.doubled, strict=True)
        ]

    def _each_plane(self) -> list[Texture]:
        plan = self.plan
        self._uploads = [Upload.of_plane(self.passes, s, plan.source.dtype) for s in plan.sizes]
        sources = self._staged([upload.texture for upload in self._uploads])
        for index, chain in enumerate(plan.chains):
            for step in chain:
                if isinstance(step, steps.WaveletThreshold):
                    self._measure_noise(index, step, sources[index])
        return [
            self._chain(index, chain, sources[index], self._format)
            for index, chain in enumerate(plan.chains)
        ]

    def _staged(self, uploaded: list[Texture]) -> Sequence[Texture | Blocks]:
        """The planes after the stage and the change of colour."""
        stage, colour_convert = self.plan.stage, self.plan.colour_convert
        done: list[Blocks] = []
        match stage:
            case None:
                pass
            case RestoreStage():
                self._stage = GpuRestoreStage(self.passes, stage, colour_convert, uploaded)
                done = self._stage.outputs
            case ShaderStage():
                unit = code_unit(self.plan.source.dtype)
                self._stage = GpuShaderStage(self.passes, stage, uploaded, unit)
                uploaded[: len(self._stage.outputs)] = self._stage.outputs
            case OnnxStage():
                raise UsageError("models run through ONNX Runtime, not in OpenGL")
            case _:
                assert_never(stage)
        rest = range(len(done), len(uploaded))
        return [
            *done,
            *(
                self._converted(colour_convert, uploaded, i) if colour_convert else uploaded[i]
                for i in rest
            ),
        ]

    def _converted(
        self, colour_convert: ColourConvert, sources: list[Texture], plane: int
    ) -> Texture:
        own, ((i, j), gains) = sources[plane], list(colour_convert.mixes())[plane]
        old_unit, new_unit = code_unit(self.plan.source.dtype), self.passes.unit
        same = Grid.centred(Size(*own.size), Size(*own.size))
        return self.passes.add(
            "recolour",
            self.passes.texture(
                own.size, 1, self.passes.floats if self.plan.stage else self._format
            ),
            own=own,
            first=sources[i],
            second=sources[j],
            gains=tuple(gains * [old_unit, old_unit, old_unit, 1] / new_unit),
            **sampling(
                same if sources[i].size == own.size else colour_convert.chroma, sources[i].size
            ),
        )

    def _measure_noise(
        self, plane: int, step: steps.WaveletThreshold, source: Texture | Blocks
    ) -> None:
        """Have the noise measured in what the plane's steps read, as the processor does."""
        if not self.plan.stage or step.sigma is not None:
            # The frame as it was given will do, so nothing is read back.
            self._noise[plane] = step
            return
        texture = source.unpacked(self.passes) if isinstance(source, Blocks) else source

        def measure() -> None:
            data = self.passes.framebuffer(texture).read(components=1, dtype="f4")
            samples = np.frombuffer(data, np.float32).reshape(texture.size[::-1])
            self._sigmas[plane] = noise_sigma(step, samples) * self.passes.unit

        self.passes.draws.append(Draw("measure_noise", measure))

    def _chain(
        self, plane: int, chain: Sequence[steps.Step], source: Texture | Blocks, dtype: str
    ) -> Texture:
        for step in chain:
            if isinstance(source, Blocks) and not isinstance(step, steps.Separable):
                source = source.unpacked(self.passes)
            if isinstance(step, steps.NetworkDoubling):
                assert isinstance(source, Texture)
                source = network_doubling(self.passes, step, source)
                continue
            target = self.passes.texture(step.size, 1, dtype if step is chain[-1] else "f4")
            if isinstance(source, Blocks):
                assert isinstance(step, steps.Separable)
                source.filter(self.passes, step, target)
            else:
                self._add(plane, step, source, target)
            source = target
        return target

    def _add(
        self, plane: int, step: steps.PlaneToPlaneStep, source: Texture, target: Texture
    ) -> None:
        passes = self.passes
        match step:
            case steps.Separable():
                resample.Filter(passes, step).apply(source, target)
            case steps.Bilinear():
                resample.bilinear(passes, step.grid, source, target)
            case steps.Nohalo():
                nohalo.nohalo(passes, step, source, target)
            case steps.Quad():
                resample.quad(passes, step, source, target)
            case steps.Constraint():
                start = self._chain(plane, step.start, source, "f4")
                iterative.constraint(passes, step, source, start, target)
            case steps.Convolve():
                weights = passes.table(step.kernel[..., None])
                passes.add("resample/convolve", target, source=source, weights=weights)
            case steps.Warp():
                resample.warp(passes, step, source, target)
            case steps.Diffuse():
                iterative.diffuse(passes, step, source, target)
            case steps.WaveletThreshold():
                iterative.wavelet_threshold(
                    passes, step, source, target, lambda: self._sigmas[plane]
                )
            case steps.Grain():
                rms = step.rms / passes.unit
                passes.add(
                    "restore/grain",
                    target,
                    source=source,
                    rms=rms,
                    number=lambda: self._frame_number,
                )
            case _:
                assert_never(step)
