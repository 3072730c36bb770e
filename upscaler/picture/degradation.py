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
    coarseness: tuple[float, float] = (0.0, 0.0)
    """How much the errors of noise and coding correlate with the next pixel's, along x and y. It
    is high for streaks, coarse grain and enlarged blocks."""
    band_limit: float = 0.0
    """How surely luma was cut off and peaked along its rows, as on tape: from 0 to 1."""
    dot_crawl: float = 0.0
    """Likewise, that it was parted from composite video, which also leaves rainbows."""
    aliasing: float = 0.0
    """Likewise, that one field was dropped and made from the other, which leaves jagged edges."""
    chroma_delay: tuple[float, float] = (0.0, 0.0)
    """How far chroma lies to the right of luma and below it, in the source's pixels."""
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
