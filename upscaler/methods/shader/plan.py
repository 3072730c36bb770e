"""Which passes of a chain of shaders run at a size, on what, and how large their results are.

The hook points come in mpv's order. Planes are merged, turned into RGB and scaled to the target
only as far as some shader hooks them there.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from upscaler.methods.classic.linear import lanczos, separable
from upscaler.methods.shader.blocks import fault
from upscaler.methods.shader.expressions import Expression, evaluate
from upscaler.methods.shader.operations import (
    Curve,
    Image,
    Mix,
    ParameterValue,
    Pass,
    Resampled,
    ShaderStage,
    SourcePlane,
)
from upscaler.methods.shader.parse import Hook, Shader
from upscaler.methods.shader.resources import Resource
from upscaler.picture.colour import FLOAT, from_rgb
from upscaler.picture.frame import Format, Size
from upscaler.picture.geometry import Grid, Lattice

MAX_SIDE = 2**15
_AROUND_THE_SCALER = "LINEAR", "SIGMOID", "PREKERNEL", "POSTKERNEL", "SCALED", "PREOUTPUT", "OUTPUT"
_IN_RGB = "MAINPRESUB", "MAIN", *_AROUND_THE_SCALER
_MERGED = "CHROMA_SCALED", "NATIVE", *_IN_RGB


def _mixed(channels: list[tuple[Image, int]], matrix: np.ndarray, curve: Curve = "none") -> Mix:
    """`matrix` has a row for each component, and a column for each channel and for 1."""
    full = np.zeros((4, 4))
    full[: len(matrix), [*range(len(channels)), 3]], full[3, 3] = matrix, 1
    return Mix(channels[0][0].lattice, len(matrix), (channels * 3)[:3], full, curve)


def _channels(image: Image) -> list[tuple[Image, int]]:
    return [(image, index) for index in range(min(image.components, 3))]


def _joined(channels: list[tuple[Image, int]], curve: Curve = "none") -> Mix:
    return _mixed(channels, np.eye(len(channels), len(channels) + 1), curve)


def _resampled(image: Image, lattice: Lattice) -> Image:
    if image.lattice == lattice:
        return image
    step = separable(lanczos, image.lattice.read_at(lattice))
    return _joined([(Resampled(lattice, 1, _joined([one]), step), 0) for one in _channels(image)])


class _Planner:
    def __init__(
        self, shaders: Sequence[Shader], given: Mapping[str, str], format: Format, target: Size
    ) -> None:
        self._shaders, self._format, self._target = shaders, format, target
        self._resources = {name: r for each in shaders for name, r in each.resources.items()}
        self._values = [self._settled(shader, given) for shader in shaders]
        self._saved: dict[str, Image] = {}
        self.effective: set[int] = set()
        """The shaders, by their place in the chain, that have changed the picture."""
        self.storage_passes: list[Pass] = []

    def hooks_any(self, *points: str) -> bool:
        return any(set(points) & set(h.points) for shader in self._shaders for h in shader.hooks)

    def hooked(self, image: Image, *points: str) -> Image:
        """The image after every pass that hooks it, under any of these names."""
        self._saved |= dict.fromkeys(points, image)
        for index, shader in enumerate(self._shaders):
            for hook in (hook for hook in shader.hooks if set(points) & set(hook.points)):
                made = self._pass(hook, index, image)
                if made and hook.save in (None, "HOOKED", *points):
                    image = made = replace(made, components=image.components)
                    self._saved |= dict.fromkeys(points, image)
                    self.effective.add(index)
                elif made and hook.save:
                    self._saved[hook.save] = made
                if made and made.binds_storage:
                    self.storage_passes.append(made)
                    self.effective.add(index)
        return image

    def offer(self, name: str, image: Image) -> None:
        """For passes to bind before its own turn."""
        self._saved[name] = image

    def _settled(self, shader: Shader, given: Mapping[str, str]) -> dict[str, float]:
        values = {name: setting.default for name, setting in shader.settings.items()}
        (x, y), (horizontal, vertical) = self._format.siting, self._format.layout.subsampling
        # mpv fills these in for the shaders that declare them.
        sited = {
            "chroma_offset_x": x - (horizontal - 1) / 2,
            "chroma_offset_y": y - (vertical - 1) / 2,
        }
        values |= {name: sited[name] for name in values if name in sited}
        values |= {
            n: setting.parse(given[n]) for n, setting in shader.settings.items() if n in given
        }
        for setting in shader.settings.values():
            values |= {name: number for number, name in enumerate(setting.names)}
        return values

    def _pass(self, hook: Hook, index: int, hooked: Image) -> Pass | None:
        """As in mpv, a pass is skipped if it names a texture that is not there."""
        images, values = self._saved | {"HOOKED": hooked}, self._values[index]
        sizes = {name: image.lattice.size for name, image in images.items()}
        sizes |= {"OUTPUT": self._target, "NATIVE_CROPPED": self._format.size}

        def value(expression: Expression) -> float:
            return evaluate(expression, sizes, values)

        shader = self._shaders[index]
        bindable: dict[str, Image | Resource] = {**self._resources, **shader.resources, **images}
        try:
            if not value(hook.when):
                return None
            binds = {name: bindable[name] for name in hook.binds}
            size = Size(*(math.floor(value(side) + 0.5) for side in (hook.width, hook.height)))
        except KeyError:
            return None
        except (ArithmeticError, ValueError) as error:
            raise fault(hook.file, hook.line - 1, f"WIDTH, HEIGHT or WHEN fails: {error}") from None
        if min(size) < 0 or max(size) > MAX_SIDE:
            raise fault(hook.file, hook.line - 1, f"this pass asks for a texture of {size}")
        size = Size(*(max(side, 1) for side in size))
        if "HOOKED" in binds:
            binds |= {name: hooked for name in hook.points if images.get(name) is hooked}
        if hook.offset == "align":
            lattice = Lattice.of(self._format, "luma").resized(size)
        else:
            lattice = hooked.lattice.resized(size).shifted(hook.offset)
        settings = {name: ParameterValue("int", number, True) for name, number in values.items()}
        settings |= {
            n: ParameterValue(s.kind, values[n], s.is_macro) for n, s in shader.settings.items()
        }
        aligned = hooked if hook.offset == "align" else None
        return Pass(lattice, hook.components or hooked.components, hook, binds, settings, aligned)


def _in_rgb(planner: _Planner, image: Image, target: Lattice) -> Image:
    image = planner.hooked(image, "MAINPRESUB", "MAIN")
    if not planner.hooks_any(*_AROUND_THE_SCALER):
        return image
    # As in mpv, a scaler that enlarges works in sigmoid light, and SCALED is still linear.
    growth = [new - old for new, old in zip(target.size, image.lattice.size, strict=True)]
    sigmoid = planner.hooks_any("SIGMOID") or min(growth) >= 0 < max(growth)
    linear = sigmoid or planner.hooks_any("LINEAR")
    if linear:
        image = planner.hooked(_joined(_channels(image), "linearise"), "LINEAR")
    if sigmoid:
        image = planner.hooked(_joined(_channels(image), "sigmoidise"), "SIGMOID")
    image = planner.hooked(_resampled(planner.hooked(image, "PREKERNEL"), target), "POSTKERNEL")
    if sigmoid:
        image = _joined(_channels(image), "unsigmoidise")
    image = planner.hooked(image, "SCALED")
    if linear:
        image = _joined(_channels(image), "delinearise")
    return planner.hooked(planner.hooked(image, "PREOUTPUT"), "OUTPUT")


def plan_shader_stage(
    shaders: Sequence[Shader], given: Mapping[str, str], format: Format, grid: Grid
) -> ShaderStage:
    layout, colour = format.layout, format.colour
    # The size of the whole picture, even if the window shows only a part.
    target = Size(*(max(round(axis.source / (axis.step or 1)), 1) for axis in grid))
    planner = _Planner(shaders, given, format, target)
    # Shaders see codes over the highest code, with chroma around a half even if it is of floats.
    to_codes = np.diag([layout.peak] * 3 + [1.0])
    to_codes[1:3, 3] = -0.5 if layout.depth == FLOAT and layout.family == "yuv" else 0
    seen = np.linalg.inv(to_codes)
    roles = [role for role in layout.roles if role != "alpha"]
    sources: list[tuple[Image, int]] = [
        (SourcePlane(Lattice.of(format, role), 1, n), 0) for n, role in enumerate(roles)
    ]

    def normalised(*planes: int) -> Image:
        return _mixed([sources[n] for n in planes], seen[np.ix_(planes, [*planes, 3])])

    if layout.family == "rgb":
        channels = _channels(planner.hooked(normalised(0, 1, 2), "RGB"))
    else:
        grey = layout.family == "grey"
        neutral = 0.5 if layout.depth == FLOAT else 2**layout.depth / 2 / layout.peak
        chroma = _mixed(sources, np.array([[0, neutral]] * 2)) if grey else normalised(1, 2)
        if not grey:
            planner.offer("CHROMA", chroma)
        luma = planner.hooked(normalised(0), "LUMA")
        chroma = chroma if grey else planner.hooked(chroma, "CHROMA")
        if planner.hooks_any(*_MERGED):
            chroma = planner.hooked(_resampled(chroma, luma.lattice), "CHROMA_SCALED")
            chroma = _resampled(chroma, luma.lattice)
        channels = _channels(luma) + _channels(chroma)
    if planner.hooks_any(*_MERGED):
        image = planner.hooked(_joined(channels), "NATIVE")
        if planner.hooks_any(*_IN_RGB):
            from_seen_rgb = seen @ from_rgb(colour, layout.depth)
            if layout.depth == FLOAT and layout.family == "grey":
                from_seen_rgb[1:3, 3] += 0.5
            image = _mixed(_channels(image), np.linalg.inv(from_seen_rgb)[:3])
            image = _in_rgb(planner, image, Lattice.of(format, "luma").resized(target))
            image = _mixed(_channels(image), from_seen_rgb[:3])
        channels = _channels(image)
    planes: list[Image] = [
        _mixed([channels[n]], to_codes[np.ix_([n], [n, 3])]) for n in range(len(roles))
    ]
    idle = (s for index, s in enumerate(shaders) if s.hooks and index not in planner.effective)
    return ShaderStage(
        luma=planes[0].lattice,
        chroma=planes[-1].lattice,
        warnings=tuple(
            f"{shader} does nothing from {format.size} to {target}: its WHEN conditions are not "
            "met, or it hooks or binds what this picture lacks"
            for shader in idle
        ),
        planes=planes,
        storage_passes=planner.storage_passes,
        source=format.size,
        target=target,
        deep=layout.depth > 10,
    )
