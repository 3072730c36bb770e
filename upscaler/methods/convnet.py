"""The one form of network that the engines run."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class ConvNet:
    """Unpadded 3x3 layers and a last 1x1 one, from 8-bit levels to residuals in them.

    Every four residuals are a 2x2 block in reading order, which a pixel shuffle lays out. The
    input is padded once, by replication. All rows are treated alike, so the two fields of a still
    picture come out the same.
    """

    kernels: tuple[np.ndarray, ...]
    """Each is (outputs, inputs, 3, 3)."""
    activation_params: np.ndarray
    """(layers, 4, channels). A channel's activation is the greater of two lines: the first's
    slope and offset, then the second's. It takes zero to zero."""
    head: np.ndarray
    """(channels, outputs)."""
