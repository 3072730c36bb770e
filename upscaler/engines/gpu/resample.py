"""The passes of the direct methods."""

from typing import Any

import numpy as np

from upscaler.engines.gpu.passes import Passes, Texture, sampling
from upscaler.methods import steps
from upscaler.methods.tables import WeightTable
from upscaler.picture.arithmetic import ceil_div
from upscaler.picture.geometry import Grid


def bilinear(
    passes: Passes, grid: Grid, source: Texture, target: Texture, density: int = 1
) -> None:
    passes.add("resample/bilinear", target, source=source, **sampling(grid, source.size, density))


class AxisFilter:
    """A table on the device, for targets of `length`, which may be more than the table's."""

    def __init__(
        self, passes: Passes, axis: int, table: WeightTable, length: int, paired: bool = False
    ) -> None:
        self._passes, self._taps = passes, table.taps
        self._defines = {"TAPS": table.taps, "AXIS": axis, "PAIRED": int(paired)}
        rows = np.zeros((length, table.taps // 4 * 4 + 4), np.float32)
        rows[: table.target, 0] = table.first
        rows[: table.target, 1 : table.taps + 1] = table.weights
        self._weights = passes.table(rows.reshape(length, -1, 4))

    def apply(self, source: Texture, target: Texture) -> Texture:
        samples = "float" if target.components == 1 else f"vec{target.components}"
        return self._passes.add(
            "resample/separable",
            target,
            defines={**self._defines, "SAMPLES": samples},
            fetches=self._taps,
            source=source,
            weights=self._weights,
        )


class Filter:
    """A separable step on the device."""

    def __init__(self, passes: Passes, step: steps.Separable) -> None:
        self._passes, self._texels = passes, ceil_div(step.x.target, 4)
        self._horizontal = AxisFilter(passes, 0, step.x, 4 * self._texels)
        self._vertical = AxisFilter(passes, 1, step.y, step.y.target)
        # Float, because negative lobes overshoot between the two passes.
        self._wide = passes.texture((4 * self._texels, step.y.source), 1, passes.floats)

    def apply(self, source: Texture, target: Texture) -> None:
        passes, wide = self._passes, self._horizontal.apply(source, self._wide)
        if target.dtype != "f1" or not passes.programs.software:
            self._vertical.apply(wide, target)
            return
        # Four neighbours share their weights, so one fragment can make them all.
        fours = passes.reinterpret(
            [wide], passes.texture((self._texels, wide.height), 4, wide.dtype)
        )
        packed = passes.texture((self._texels, target.height), 4, "f1")
        passes.reinterpret([self._vertical.apply(fours, packed)], target)


def cell_tables(passes: Passes, grid: Grid) -> dict[str, Any]:
    """Cells come from a table because a shader's rounding could put a sample in the wrong one."""
    columns, rows = (passes.table(np.stack(axis.cells(), axis=-1)[None]) for axis in grid)
    return {"columns": columns, "rows": rows}


def quad(passes: Passes, step: steps.Quad, source: Texture, target: Texture) -> None:
    sides = passes.texture(source.size, 4, "f2")
    passes.add("resample/quad_choose", sides, source=source, level=step.level / passes.unit)
    passes.add(
        "resample/quad_fill", target, source=source, sides=sides, **cell_tables(passes, step.grid)
    )


def warp(passes: Passes, step: steps.Warp, source: Texture, target: Texture) -> None:
    to_x, to_y = map(tuple, step.matrix)
    passes.add(
        "resample/warp",
        target,
        source=source,
        to_x=to_x,
        to_y=to_y,
        cubic=step.cubic,
        margin=step.margin,
    )
