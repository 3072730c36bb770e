"""The stage of `shader`: a texture and a draw for each image that the planes depend on."""

import random
from collections import Counter, defaultdict
from collections.abc import Sequence
from graphlib import TopologicalSorter
from itertools import pairwise
from typing import Any

import moderngl

from upscaler.engines.gpu.passes import Draw, Passes, Texture, bind_inputs, run_shader
from upscaler.engines.gpu.resample import Filter
from upscaler.engines.gpu.shader.bands import BandedDraw
from upscaler.engines.gpu.shader.hook_source import (
    COMPUTE_FROM,
    binding_names,
    compile_error,
    hook_source,
    image_units,
    size_uniforms,
)
from upscaler.engines.gpu.shader.resources import DeviceResources
from upscaler.methods.shader.blocks import fault
from upscaler.methods.shader.operations import Image, Mix, Pass, Resampled, ShaderStage, SourcePlane
from upscaler.methods.shader.resources import UserBuffer
from upscaler.picture.arithmetic import ceil_div
from upscaler.picture.frame import NO_NEIGHBOURS, Neighbours, Planes
from upscaler.picture.time import SECOND

_CURVES = {
    "none": "",
    "linearise": "upscaler_linearize",
    "delinearise": "upscaler_delinearize",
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


def _in_order(stage: ShaderStage) -> list[Image]:
    needs: dict[Image, list[Image]] = {}
    waiting = [*stage.planes, *stage.storage_passes]
    while waiting:
        if (image := waiting.pop()) not in needs:
            needs[image] = _inputs(image)
            waiting += needs[image]
    for earlier, later in pairwise(stage.storage_passes):
        needs[later].append(earlier)
    return list(TopologicalSorter(needs).static_order())


class GpuShaderStage:
    """Adds the passes of a chain of user shaders."""

    def __init__(
        self, passes: Passes, stage: ShaderStage, sources: Sequence[Texture], unit: int
    ) -> None:
        """The sources' textures, and so the outputs', hold codes over `unit`."""
        self._passes, self._stage, self._unit = passes, stage, unit
        self._place = NO_NEIGHBOURS
        self._textures: dict[Image, Texture] = {}
        self._resources = DeviceResources(passes)
        self._spare: defaultdict[tuple, list[Texture]] = defaultdict(list)
        images = _in_order(stage)
        self._bound = {each for i in images if isinstance(i, Pass) for each in _inputs(i)}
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
            for source in (*_inputs(image), image):
                if source in stage.planes:
                    continue
                if not (readers[source] or isinstance(source, SourcePlane)):
                    self._spare[self._form(source)].append(self._textures[source])
        self.outputs: list[Texture] = [self._textures[plane] for plane in stage.planes]

    def load(self, _planes: Planes, neighbours: Neighbours) -> None:
        self._place = neighbours

    def _form(self, image: Image) -> tuple:
        """Passes write half floats, as in mpv. Three components cannot be drawn to everywhere."""
        half = isinstance(image, Pass) and not self._stage.deep
        # As in libplacebo, a later pass can read all that a pass returned.
        whole = image.components > 2 or (isinstance(image, Pass) and image in self._bound)
        return image.lattice.size, 4 if whole else image.components, "f2" if half else "f4"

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

    def _program(self, step: Pass) -> Any:
        programs, hook = self._passes.programs, step.hook
        version = programs.context.version_code
        if (hook.compute or step.binds_storage) and version < COMPUTE_FROM:
            what = "a compute pass" if hook.compute else "STORAGE"
            cause = f"{what} needs OpenGL 4.3, which {programs.device} lacks"
            raise fault(hook.file, hook.line - 1, cause)
        source = hook_source(step, version)
        try:
            return programs.compute(source) if hook.compute else programs.fragment(source)
        except moderngl.Error as error:
            raise compile_error(hook, str(error)) from error

    def _inputs_of(self, step: Pass) -> tuple[dict[str, Any], dict[str, UserBuffer]]:
        """Return the samplers and uniforms, and apart from them the buffers."""
        inputs, buffers = size_uniforms(step, self._stage), {}
        for name, bound in binding_names(step).items():
            if isinstance(bound, Image):
                inputs[name] = self._textures[bound]
                continue
            made = self._resources.get(bound)
            if isinstance(bound, UserBuffer):
                buffers[name] = bound
            elif not bound.storage:
                inputs[name] = made
        # These follow from the timeline, so that chunks and resumed jobs agree.
        inputs["frame"] = lambda: self._place.number % 2**31
        inputs["random"] = lambda: random.Random(self._place.number).random()
        inputs["upscaler_seconds"] = lambda: self._place.time / SECOND
        return inputs, buffers

    def _add_pass(self, step: Pass, target: Texture) -> None:
        passes, program = self._passes, self._program(step)
        (inputs, buffers), units = self._inputs_of(step), image_units(step)
        framebuffer, binds_storage = passes.framebuffer(target), step.binds_storage

        def compute() -> None:
            bind_inputs(program, inputs)
            self._resources.bind_buffers(program, buffers)
            self._resources.bind_images(units)
            target.bind_to_image(0, read=False, write=True)
            program.run(*map(ceil_div, target.size, step.hook.compute))
            passes.context.memory_barrier()

        def fragments() -> None:
            framebuffer.use()
            self._resources.bind_buffers(program.program, buffers)
            self._resources.bind_images(units)
            run_shader(program, inputs)
            if binds_storage:
                passes.context.memory_barrier()

        if step.hook.compute:
            passes.draws.append(Draw("hook", compute))
        elif passes.programs.software:
            passes.draws.append(Draw("hook", fragments))
        else:
            passes.draws.append(Draw("hook", BandedDraw(framebuffer, program, fragments)))
