"""Planes held as a 2x2 block a texel, which is how the restoring networks give them."""

from typing import NamedTuple

import numpy as np

from upscaler.engines.gpu.passes import Passes, Texture
from upscaler.engines.gpu.resample import AxisFilter
from upscaler.methods.steps import Separable
from upscaler.methods.tables import WeightTable
from upscaler.picture.arithmetic import ceil_div
from upscaler.picture.frame import Size


def _by_pairs(table: WeightTable) -> WeightTable:
    """The same filter, for reading two samples at a time. `first` counts pairs."""
    source = ceil_div(table.source, 2)
    pairs = min(ceil_div(table.taps + int((table.first % 2).max()), 2), source)
    first = np.minimum(table.first // 2, source - pairs)
    weights = np.zeros((table.target, 2 * pairs), np.float32)
    slots = (table.first - 2 * first)[:, None] + np.arange(table.taps)
    np.put_along_axis(weights, slots, table.weights, axis=1)
    return WeightTable(source, first, weights)


class Blocks(NamedTuple):
    """A plane in a texture of half its size, with four samples a texel."""

    texture: Texture
    size: Size
    """Of the plane."""

    def unpacked(self, passes: Passes) -> Texture:
        target = passes.texture(self.size, 1, passes.floats)
        return passes.add("restore/unpack_blocks", target, source=self.texture)

    def filter(self, passes: Passes, step: Separable, target: Texture) -> None:
        """Down first, as a fragment then makes two columns."""
        tall = passes.texture((self.texture.width, step.y.target), 2, passes.floats)
        AxisFilter(passes, 1, _by_pairs(step.y), tall.height, paired=True).apply(self.texture, tall)
        AxisFilter(passes, 0, _by_pairs(step.x), target.width, paired=True).apply(tall, target)
