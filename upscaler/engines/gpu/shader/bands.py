"""Drawing a pass of unknown cost in bands: Windows resets a device that spends 2 s on one draw."""

import statistics
import time
from collections.abc import Callable

import moderngl

from upscaler.picture.arithmetic import ceil_div

TRIAL_BANDS = 8
MAX_SECONDS_A_BAND = 0.2


class BandedDraw:
    """The first draw is timed in narrow bands. Most passes then prove quick enough to go whole."""

    def __init__(self, framebuffer: moderngl.Framebuffer, draw: Callable[[], None]) -> None:
        self._framebuffer, self._draw = framebuffer, draw
        self._rows: int | None = None

    def __call__(self) -> None:
        height = self._framebuffer.height
        if self._rows is None:
            rows = ceil_div(height, TRIAL_BANDS)
            # The median leaves out the first band, during which a driver may still compile.
            seconds = statistics.median_low(self._in_bands(rows))
            self._rows = max(int(rows * MAX_SECONDS_A_BAND / max(seconds, 1e-6)), 1)
        elif self._rows < height:
            self._in_bands(self._rows)
        else:
            self._draw()

    def _in_bands(self, rows: int) -> list[float]:
        """Draw, and return each band's seconds."""
        framebuffer, (width, height), seconds = self._framebuffer, self._framebuffer.size, []
        for top in range(0, height, rows):
            began = time.perf_counter()
            framebuffer.scissor = 0, top, width, rows
            self._draw()
            framebuffer.ctx.finish()
            seconds.append(time.perf_counter() - began)
        framebuffer.scissor = 0, 0, width, height
        return seconds
