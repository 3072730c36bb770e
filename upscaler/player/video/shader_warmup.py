"""Compiling a plan's shaders a little at a time, between frames.

moderngl holds Python's lock while a driver compiles, so a thread could not do it.
"""

import time
from collections.abc import Iterator
from contextlib import closing, suppress

from upscaler.engines.gpu.passes import OutOfTimeError, Programs
from upscaler.engines.gpu.render import Renderer
from upscaler.errors import UpscalerError
from upscaler.methods.scale_plan import ScalePlan
from upscaler.picture.frame import Frame

SECONDS_A_TURN = 0.03


def compiling(programs: Programs, plan: ScalePlan, frame: Frame) -> Iterator[None]:
    """Do a turn's work for each item. An error comes again when the plan is used."""
    with suppress(UpscalerError):
        while True:
            # Each attempt finds the shaders of the last ones compiled, and gets further.
            with suppress(OutOfTimeError), programs.compiling_for(SECONDS_A_TURN):
                renderer = Renderer(programs, plan)
                break
            yield
        # Many drivers finish compiling only at a shader's first draw.
        with closing(renderer):
            renderer.load(frame.planes, frame.neighbours)
            began = time.monotonic()
            for draw in renderer.passes.draws:
                draw.run()
                programs.context.finish()
                if time.monotonic() > began + SECONDS_A_TURN:
                    yield
                    began = time.monotonic()
