"""How a source falls short of a sharp, clean picture."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Degradation:
    """A source's blur, halos, noise and coding error, as `restore` estimates and undoes them."""

    drawn: bool = False
    softness: float = 0.0
    """The sigma, in doubled pixels, of the blur beyond a bicubic reduction."""
    directional_blur: tuple[float, float] = (0.0, 0.0)
    """The sigmas of a further blur along x alone, as on tape, and along y alone, as against
    interlace twitter."""
    halo: float = 0.0
    """The amount of an unsharp mask whose sigma is one pixel."""
    noise: float = 0.0
    """Its RMS in 8-bit levels, before coding."""
    coding_rms: float = 0.0
    """The RMS error, in 8-bit levels, that coding left around edges."""
    resolution: tuple[float, float] = (1.0, 1.0)
    """The shares of the width and the height that hold detail. The amounts above are those of the
    picture once it is reduced to that."""
    removed_noise: float = 0.0
    """The RMS that `restore` takes out of flat areas. It is measured only for `grain=source`."""
    blocky: bool = False
    """Whether the last codec was one without a deblocking filter."""

    @property
    def content(self) -> str:
        return "drawn" if self.drawn else "camera"

    @property
    def blur(self) -> tuple[float, float]:
        """The sigmas of the whole blur along x and y."""
        x, y = (math.hypot(self.softness, sigma) for sigma in self.directional_blur)
        return x, y
