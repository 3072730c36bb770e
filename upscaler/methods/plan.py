"""Everything an engine needs to turn one format's planes into another's."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from upscaler.methods.method import Choice, Known, Signal
from upscaler.methods.steps import Stage, Step
from upscaler.picture.colour import conversion
from upscaler.picture.frame import Format, Layout, Role, Size
from upscaler.picture.geometry import Grid, chroma_at_luma


@dataclass(frozen=True, eq=False)
class Recolour:
    """A change of matrix, range or depth, made before the planes are scaled.

    Plane i becomes `matrix[i] @ (first, second, third, alpha, 1)`. Only luma mixes planes of
    different sizes, and `chroma` takes it to its place in them.
    """

    matrix: np.ndarray
    chroma: Grid

    def mixes(self) -> Iterator[tuple[tuple[int, int], np.ndarray]]:
        """For each plane: two others, and the gains of itself, those two and 1."""
        for own, row in enumerate(self.matrix):
            others = [int(i) for i in np.flatnonzero(row[:4]) if i != own]
            first, second, *_ = (others or [own]) * 2
            yield (
                (first, second),
                np.array([row[own], *[*row[others], 0, 0][:2], row[4]], np.float32),
            )


@dataclass(frozen=True, eq=False)
class ScalePlan:
    sizes: list[Size]
    """Of the source planes."""
    source: Layout
    target: Layout
    recolour: Recolour | None
    chains: list[list[Step]]
    """The steps of each plane."""
    stage: Stage | None = None
    """It comes first, and the change of colour second."""

    @property
    def staged_sizes(self) -> list[Size]:
        """Of the planes that the chains read."""
        if self.stage is None:
            return self.sizes
        format = self.stage.format
        colours = [format.plane_size(role) for role in format.layout.roles if role != "alpha"]
        return colours + self.sizes[len(colours) :]

    def allocate(self) -> list[np.ndarray]:
        return [np.empty(chain[-1].size.shape, self.target.dtype) for chain in self.chains]


Planner = Callable[[Grid, Signal], list[Step]]


def followed_by(scale: Planner, denoiser: Choice | None) -> Planner:
    def plan(grid: Grid, signal: Signal) -> list[Step]:
        if denoiser is None or signal.role == "alpha":
            return scale(grid, signal)
        return scale(grid, signal) + denoiser.steps(grid, signal)

    return plan


def _recolour(source: Format, target: Format) -> Recolour | None:
    old, new = source.layout, target.layout
    if (source.colour, old.depth) == (target.colour, new.depth):
        return None
    colours = len(old.roles) - old.alpha
    affine = conversion(source.colour, old.depth, target.colour, new.depth)
    matrix = np.zeros((len(old.roles), 5))
    matrix[:colours, :colours] = affine[:colours, :colours]
    # Grey is YCbCr whose chroma is always neutral.
    matrix[:colours, 4] = (
        affine[:colours, 3] + affine[:colours, colours:3].sum(1) * 2**old.depth / 2
    )
    if old.alpha:
        matrix[-1, colours] = new.peak / old.peak
    matrix[np.abs(matrix) < 1e-9] = 0
    if old.depth == new.depth and np.allclose(matrix, np.eye(len(matrix), 5)):
        return None
    return Recolour(matrix, chroma_at_luma(source))


def plan_scaling(
    source: Format,
    target: Format,
    grid: Grid,
    method: Choice,
    denoiser: Choice | None,
    known: Known,
) -> ScalePlan:
    """`source` and `target` have the same planes, and may differ in all else."""
    roles, level = source.layout.roles, target.layout.peak / 255
    stage, plan = method.stage(source, grid, known), followed_by(method.steps, denoiser)
    staged = stage.format if stage else source

    def chain(role: Role) -> list[Step]:
        if stage is None or role == "alpha":
            return plan(grid.for_plane(role, source, target), Signal(level, role, known.compressed))
        own = grid.reading(staged.size).for_plane(role, staged, target)
        return plan(own, Signal(level, role, known.compressed, staged=True))

    chains = {role: chain(role) for role in set(roles)}
    return ScalePlan(
        [source.plane_size(role) for role in roles],
        source.layout,
        target.layout,
        _recolour(staged, target),
        [chains[role] for role in roles],
        stage,
    )
