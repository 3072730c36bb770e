"""The stage of `restore`, as data for either engine."""

from dataclasses import dataclass

from upscaler.methods.convnet import ConvNet
from upscaler.methods.restore.motion import halved
from upscaler.methods.steps import Separable, StageBase
from upscaler.picture.frame import Format, Size
from upscaler.picture.geometry import Grid, Lattice


def block_lattice(lattice: Lattice) -> Lattice:
    """Return where the middles of a plane's 2x2 blocks lie."""
    (x, y), (step_x, step_y) = lattice.first, lattice.spacing
    return Lattice(halved(lattice.size), (x + step_x / 2, y + step_y / 2), (2 * step_x, 2 * step_y))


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
    """Takes 2x2 blocks of Cb, Cr and luma, and the differences of Cb and Cr from the frames
    before and after. It corrects the blocks of Cb and Cr."""
    spread: Separable
    """Takes chroma to the lattice of luma, once that is reduced, and undoes its delay."""
    blocks: Grid
    """Where the middle of each block lies in the chroma planes."""

    @property
    def size(self) -> Size:
        """Of the planes that the networks read."""
        return self.reduce.size if self.reduce else self.source.size

    @property
    def level(self) -> float:
        return self.source.layout.peak / 255
