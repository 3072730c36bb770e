"""A change of matrix, range or depth."""

from collections.abc import Callable
from functools import partial

import numpy as np

from upscaler.engines.cpu.colour.convert_i16 import mix_i16
from upscaler.engines.cpu.resample.separable import (
    HorizontalTable,
    filter_horizontal,
    horizontal_table,
    two_taps,
)
from upscaler.kernels import rows, rows_i16
from upscaler.kernels.compiling import kernel, subroutine
from upscaler.kernels.rows import HEIGHT, WIDTH, Plane, Task
from upscaler.kernels.simd_f32 import LANES, load, splat, store
from upscaler.methods.scale_plan import ColourConvert
from upscaler.picture.frame import Planes


@subroutine
def _add_row(plane: Plane, y: int, gain: float, line: np.ndarray, total: np.ndarray) -> None:
    if gain != 0:
        rows.read_row(plane, y, line, 0)
        for x in range(0, plane[WIDTH], LANES):
            store(total, x, load(total, x) + load(line, x) * splat(gain))


@kernel
def _mix(
    own: Plane,
    others: tuple[Plane, Plane],
    gains: np.ndarray,
    target: Plane,
    horizontal: HorizontalTable,
    upper_rows: np.ndarray,
    lower_shares: np.ndarray,
    part: int,
    parts: int,
) -> None:
    """Target = gains @ (own, two others, 1), the others interpolated if they are smaller."""
    room = rows.whole_vectors(own[WIDTH]) + LANES
    line, mixed, total = rows.scratch(room), rows.scratch(room), rows.scratch(room)
    same_size = others[0][WIDTH] == own[WIDTH] and others[0][HEIGHT] == own[HEIGHT]
    for y in range(*rows.band(own[HEIGHT], part, parts)):
        for x in range(0, room, LANES):
            store(total if same_size else mixed, x, splat(gains[3]))
        for i in range(2):
            if same_size:
                _add_row(others[i], y, gains[i + 1], line, total)
            else:
                _add_row(
                    others[i], upper_rows[y], gains[i + 1] * (1 - lower_shares[y]), line, mixed
                )
                _add_row(others[i], upper_rows[y] + 1, gains[i + 1] * lower_shares[y], line, mixed)
        if not same_size:
            filter_horizontal(mixed, horizontal, total, 0)
        _add_row(own, y, gains[0], line, total)
        rows.write_row(target, y, total)


def colour_converter(colour_convert: ColourConvert, peak: int) -> Callable[[Planes, Planes], Task]:
    lookups = horizontal_table(two_taps(colour_convert.chroma.x)), *colour_convert.chroma.y.cells()
    mixes = list(colour_convert.mixes())
    fast_path = [mix_i16(colour_convert.chroma, gains) for _, gains in mixes]

    def task(sources: Planes, targets: Planes) -> Task:
        planes, made = [rows.describe(source) for source in sources], []
        suited = all(map(rows_i16.is_supported, sources, targets))
        for own, target, ((i, j), gains), fast in zip(
            planes, targets, mixes, fast_path, strict=True
        ):
            others, to = (planes[i], planes[j]), rows.describe(target, peak)
            exact = partial(_mix, own, others, gains, to, *lookups)
            made.append(fast(own, *others, to) if suited and fast else exact)
        return rows.together(made)

    return task
