"""What the networks are told of a source."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Degradation:
    drawn: bool = False
    softness: float = 0.0
    """The sigma, in doubled pixels, of the blur beyond a bicubic reduction."""
    directional_blur: tuple[float, float] = (0.0, 0.0)
    """Of a further blur across alone, as on tape, and down alone, as against interlace twitter."""
    halo: float = 0.0
    """The amount of an unsharp mask whose sigma is one pixel."""
    noise: float = 0.0
    """Its RMS in 8-bit levels, before coding."""
    coding_rms: float = 0.0
    """The RMS error, in 8-bit levels, that coding left around edges."""
    blocky: bool = False
    """Whether the last codec was one without a deblocking filter."""

    @property
    def content(self) -> str:
        return "drawn" if self.drawn else "camera"

    @property
    def blur(self) -> tuple[float, float]:
        horizontal, vertical = (
            math.hypot(self.softness, directional_blur)
            for directional_blur in self.directional_blur
        )
        return horizontal, vertical

    def features(self, fields: bool, subsampling: tuple[int, int]) -> np.ndarray:
        """As the networks take it: each number within a few units of zero."""
        amounts = [*self.blur, 2 * self.halo, math.log1p(self.noise), math.log1p(self.coding_rms)]
        kinds = [self.blocky, self.drawn, fields, *map(math.log2, subsampling)]
        return np.array([*amounts, *kinds], np.float32)
