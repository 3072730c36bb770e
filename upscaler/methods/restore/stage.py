"""The stage of `restore`, as data for either engine."""

from dataclasses import dataclass

from upscaler.methods.convnet import ConvNet
from upscaler.methods.steps import Separable, StageBase
from upscaler.picture.frame import Format, Size


@dataclass(frozen=True, eq=False)
class RestoreStage(StageBase):
    """Doubles luma from three frames, and restores chroma at luma's size.

    Each plane that holds detail as luma does goes through `luma_network`.
    """

    source: Format
    reduce: Separable | None
    """Takes luma to its true resolution first, if that is less than its size."""
    luma_network: ConvNet
    """Takes the planes of a motion estimate, and corrects each pixel's four quarters."""
    fields: bool
    chroma_network: ConvNet | None
    """Takes 2x2 blocks of Cb, Cr and luma, and corrects those of Cb and Cr."""
    spread: Separable
    """Takes chroma to the lattice of luma, once that is reduced."""

    @property
    def size(self) -> Size:
        """Of the planes that the networks read."""
        return self.reduce.size if self.reduce else self.source.size

    @property
    def level(self) -> float:
        return self.source.layout.peak / 255
