"""The stage of `shader`: a texture and a draw for each image that the planes depend on."""

import random
from collections import Counter, defaultdict
from collections.abc import Sequence
from graphlib import TopologicalSorter
from typing import Any

import moderngl
import numpy as np

from upscaler.engines.gpu.passes import Draw, Passes, Texture, bind_inputs, run_shader
from upscaler.engines.gpu.resample import Filter
from upscaler.engines.gpu.shader.hook_source import (
    COMPUTE_FROM,
    compile_error,
    hook_source,
    sampler_names,
)
from upscaler.methods.shader.blocks import fault
from upscaler.methods.shader.operations import Image, Mix, Pass, Resampled, ShaderStage, SourcePlane
from upscaler.methods.shader.parse import LookupTexture
from upscaler.picture.arithmetic import ceil_div
from upscaler.picture.frame import Neighbours, Planes

_CURVES = {
    "none": "",
    "linearise": "linearize",
    "delinearise": "delinearize",
    "sigmoidise": "upscaler_sigmoidize",
    "unsigmoidise": "upscaler_unsigmoidize",
}


def _inputs(image: Image) -> list[Image]:
    match image:
        case Mix():
            return list(dict.fromkeys(source for source, _ in image.channels))
        case Resampled():
            return [image.source]
        case Pass():
            return [each for each in dict.fromkeys(image.binds.values()) if isinstance(each, Image)]
    return []


def _in_order(planes: Sequence[Image]) -> list[Image]:
    needs: dict[Image, list[Image]] = {}
    waiting = list(planes)
    while waiting:
        if (image := waiting.pop()) not in needs:
            needs[image] = _inputs(image)
            waiting += needs[image]
    return list(TopologicalSorter(needs).static_order())


class GpuShaderStage:
    """Adds the passes of a chain of user shaders."""

    def __init__(
        self, passes: Passes, stage: ShaderStage, sources: Sequence[Texture], unit: int
    ) -> None:
        """The sources' textures, and so the outputs', hold codes over `unit`."""
        self._passes, self._stage, self._unit, self._number = passes, stage, unit, 0
        self._textures: dict[Image | LookupTexture, Any] = {}
        self._spare: defaultdict[tuple, list[Texture]] = defaultdict(list)
        images = _in_order(stage.planes)
        readers = Counter(source for image in images for source in _inputs(image))
        for image in images:
            if isinstance(image, SourcePlane):
                self._textures[image] = sources[image.index]
                continue
            spare = self._spare[form := self._form(image)]
            self._textures[image] = target = spare.pop() if spare else passes.texture(*form)
            self._draw(image, target)
            # Long chains would not fit on the device if each pass kept its texture.
            readers.subtract(_inputs(image))
            for source in _inputs(image):
                if not (readers[source] or isinstance(source, SourcePlane)):
                    self._spare[self._form(source)].append(self._textures[source])
        self.outputs: list[Texture] = [self._textures[plane] for plane in stage.planes]

    def load(self, _planes: Planes, neighbours: Neighbours) -> None:
        self._number = neighbours.number

    def _form(self, image: Image) -> tuple:
        """Passes write half floats, as in mpv. Three components cannot be drawn to everywhere."""
        half = isinstance(image, Pass) and not self._stage.deep
        return (
            image.lattice.size,
            4 if image.components > 2 else image.components,
            "f2" if half else "f4",
        )

    def _draw(self, image: Image, target: Texture) -> None:
        if isinstance(image, Mix):
            sources, components = zip(*image.channels, strict=True)
            gains = [self._unit if isinstance(each, SourcePlane) else 1 for each in sources]
            matrix = image.matrix * [*gains, 1] / (self._unit if image in self._stage.planes else 1)
            textures = (self._textures[source] for source in sources)
            self._passes.add(
                "user/mix_channels",
                target,
                defines={"CURVE": _CURVES[image.curve]},
                components=components,
                matrix=tuple(matrix.T.ravel()),
                **dict(zip(("first", "second", "third"), textures, strict=True)),
            )
        elif isinstance(image, Resampled):
            Filter(self._passes, image.step).apply(self._textures[image.source], target)
        elif isinstance(image, Pass):
            self._add_pass(image, target)

    def _add_pass(self, step: Pass, target: Texture) -> None:
        passes, hook, context = self._passes, step.hook, self._passes.context
        if hook.compute and context.version_code < COMPUTE_FROM:
            cause = f"a compute pass needs OpenGL 4.3, which {passes.programs.device} lacks"
            raise fault(hook.file, hook.line - 1, cause)
        inputs = {name: self._texture(each) for name, each in sampler_names(step).items()}
        # Both follow from the frame's number, so that chunks and resumed jobs agree.
        inputs["frame"] = lambda: self._number % 2**31
        inputs["random"] = lambda: random.Random(self._number).random()
        source = hook_source(step, self._stage, context.version_code)
        try:
            program = passes.hold(context.compute_shader(source)) if hook.compute else None
            shader = None if program else passes.own_shader(source)
        except moderngl.Error as error:
            raise compile_error(hook, str(error)) from error
        framebuffer = passes.framebuffer(target)

        def draw() -> None:
            if shader:
                framebuffer.use()
                run_shader(shader, inputs)
            elif program:
                bind_inputs(program, inputs)
                target.bind_to_image(0, read=False, write=True)
                program.run(
                    *(ceil_div(n, b) for n, b in zip(target.size, hook.compute, strict=False))
                )
                context.memory_barrier()

        passes.draws.append(Draw("hook", draw))

    def _texture(self, bound: Image | LookupTexture) -> Any:
        if isinstance(bound, LookupTexture) and bound not in self._textures:
            samples = bound.samples if bound.samples.ndim > 2 else bound.samples[None]
            *shape, components = samples.shape
            data = np.ascontiguousarray(samples, np.float32)
            if len(shape) == 3:
                texture: Any = self._passes.context.texture3d(
                    tuple(shape[::-1]), components, data, dtype="f4"
                )
                self._passes.hold(texture).repeat_z = bound.repeats
            else:
                texture = self._passes.table(data)
            texture.repeat_x = texture.repeat_y = bound.repeats
            texture.filter = (moderngl.LINEAR if bound.smooth else moderngl.NEAREST,) * 2
            self._textures[bound] = texture
        return self._textures[bound]
