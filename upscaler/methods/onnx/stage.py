"""The stage of `onnx`, as data."""

from dataclasses import dataclass

from upscaler.methods.onnx.model import Model
from upscaler.methods.steps import Separable, StageBase
from upscaler.picture.frame import Format


@dataclass(frozen=True, eq=False)
class OnnxStage(StageBase):
    """Enlarges luma or RGB with a user's model, in tiles."""

    source: Format
    model: Model
    tile: int
    spread: Separable
    """Takes chroma to luma's lattice, for an RGB model."""
