"""Float copies of planes with a replicated margin, so that stencils need no bounds checks."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from upscaler.kernels import rows
from upscaler.kernels.rows import Operation, Task
from upscaler.picture.frame import Size


class Padded:
    """A float plane with a margin around it."""

    def __init__(self, size: Size, margin: int) -> None:
        self.margin = margin
        self.whole = np.zeros((size.height + 2 * margin, size.width + 2 * margin), np.float32)
        self.inner = self.whole[margin : margin + size.height, margin : margin + size.width]

    def fill(self, source: np.ndarray) -> Task:
        return partial(
            rows.copy_rows, rows.describe(source), rows.describe(self.whole), self.margin
        )

    def drain(self, target: np.ndarray, peak: int) -> Task:
        return partial(rows.copy_rows, rows.describe(self.inner), rows.describe(target, peak), 0)

    def replicate_edges(self) -> None:
        m, whole = self.margin, self.whole
        whole[:m], whole[-m:] = whole[m], whole[-m - 1]
        whole[:, :m], whole[:, -m:] = whole[:, m : m + 1], whole[:, -m - 1 : -m]


def stencil(
    function: Callable[..., None], source_size: Size, margin: int, peak: int, *arguments: Any
) -> Operation:
    """An operation from a kernel that takes a padded source, the target and `arguments`."""
    padded = Padded(source_size, margin)

    def run(source: np.ndarray, target: np.ndarray) -> Iterator[Task]:
        yield padded.fill(source)
        yield partial(function, padded.whole, rows.describe(target, peak), *arguments)

    return run
