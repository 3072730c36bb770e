"""A chain of shaders at one size, as plain data. Each operation makes one image."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from upscaler.methods.shader.parse import Hook
from upscaler.methods.shader.resources import Resource
from upscaler.methods.steps import Separable, StageBase
from upscaler.picture.frame import Size
from upscaler.picture.geometry import Lattice

Curve = Literal["none", "linearise", "delinearise", "sigmoidise", "unsigmoidise"]


@dataclass(frozen=True, eq=False)
class Image:
    """A texture that an operation makes."""

    lattice: Lattice
    components: int


@dataclass(frozen=True, eq=False)
class SourcePlane(Image):
    """One of the frame's planes, as an image."""

    index: int


@dataclass(frozen=True, eq=False)
class Mix(Image):
    """`curve(matrix @ (three channels, 1))`. Each channel is an image and one of its components."""

    channels: list[tuple[Image, int]]
    matrix: np.ndarray
    curve: Curve


@dataclass(frozen=True, eq=False)
class Resampled(Image):
    """Of an image of one component."""

    source: Image
    step: Separable


class ParameterValue(NamedTuple):
    """A parameter's value, or the number of one of an enumeration's names."""

    kind: str
    value: float
    is_macro: bool


@dataclass(frozen=True, eq=False)
class Pass(Image):
    """One run of a hook, with the images that it binds."""

    hook: Hook
    binds: dict[str, Image | Resource]
    settings: dict[str, ParameterValue]
    aligned: Image | None
    """With OFFSET ALIGN, the hooked image, whose positions are moved to undo its offset."""

    @property
    def binds_storage(self) -> bool:
        return any(not isinstance(each, Image) and each.storage for each in self.binds.values())


@dataclass(frozen=True, eq=False)
class ShaderStage(StageBase):
    """A chain of user shaders, planned for one size."""

    planes: list[Image]
    """What it gives, in the source's codes. All that they depend on is to be drawn."""
    storage_passes: list[Pass]
    """Those that bind storage. All must run, and in this order."""
    source: Size
    target: Size
    deep: bool
    """Whether the source has more precision than half floats."""
