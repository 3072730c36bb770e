"""Drawing a pass of unknown cost in bands: Windows resets a device that spends 2 s on one draw."""

import statistics
import time
from collections.abc import Callable

import moderngl

from upscaler.picture.arithmetic import ceil_div

TRIAL_BANDS = 8
MAX_SECONDS_A_BAND = 0.2

_seconds_a_pixel: dict[object, float] = {}
"""By program. It outlasts the passes, which the player rebuilds at every step of a zoom."""


class BandedDraw:
    """The first draw is timed in narrow bands. Most passes then prove quick enough to go whole."""

    def __init__(
        self, framebuffer: moderngl.Framebuffer, program: object, draw: Callable[[], None]
    ) -> None:
        self._framebuffer, self._program, self._draw = framebuffer, program, draw

    def __call__(self) -> None:
        width, height = self._framebuffer.size
        if self._program not in _seconds_a_pixel:
            rows = ceil_div(height, TRIAL_BANDS)
            # The median leaves out the first band, during which a driver may still compile.
            seconds = statistics.median_low(self._in_bands(rows))
            _seconds_a_pixel[self._program] = seconds / (rows * width)
        elif (seconds := _seconds_a_pixel[self._program] * width * height) > MAX_SECONDS_A_BAND:
            self._in_bands(max(int(height * MAX_SECONDS_A_BAND / seconds), 1))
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
