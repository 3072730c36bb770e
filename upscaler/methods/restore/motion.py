"""The motion estimate by which `restore` lays the frames before and after over its own.

Lucas and Kanade's method on a pyramid, from the coarsest level to half size, with a vector for
each 4x4 cell. It chooses nothing among candidates, so small differences in arithmetic stay
small and both engines agree. It is weak on small things that move fast. Where a neighbour does
not match, as at cuts, flashes and occlusions, it is given no trust and has no effect at all.

Differences are in 8-bit levels, and distances in the pixels of their own level.
"""

from upscaler.picture.arithmetic import ceil_div
from upscaler.picture.frame import Size

CELL = 4
MIN_SIDE, MAX_LEVELS = 8, 6
ROUNDS = 2
MAX_STEP = 1.5
# A cell's say falls with its RMS mismatch, but no cell is taken to match better than this.
MIN_MISMATCH = 1.0
# How strongly a vector is drawn to its neighbours' mean. It alone decides in flat areas.
SMOOTHNESS = 0.25
# Trust is whole up to the mismatch that noise and a slip explain, and gone at twice its square.
NOISE, FLOW_TOLERANCE = 6.0, 0.5


def pyramid(size: Size) -> list[Size]:
    """The sizes on which motion is estimated, from half size down."""
    sizes = [halved(size)]
    while len(sizes) < MAX_LEVELS and min(halved(sizes[-1])) >= MIN_SIDE:
        sizes.append(halved(sizes[-1]))
    return sizes


def halved(size: Size) -> Size:
    return Size(*(ceil_div(side, 2) for side in size))


def cells(size: Size) -> Size:
    return Size(*(ceil_div(side, CELL) for side in size))
