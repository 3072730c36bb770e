"""Everything an engine needs to turn one format's planes into another's."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from upscaler.methods.method import MethodSpec, PlaneInfo, SourceInfo
from upscaler.methods.stages import Stage
from upscaler.methods.steps import Grain, Step
from upscaler.picture.colour import conversion
from upscaler.picture.frame import Format, PixelFormat, Role, Size
from upscaler.picture.geometry import Grid, Lattice


@dataclass(frozen=True, eq=False)
class ColourConvert:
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
    """The stage, the change of colour and each plane's steps, for one kind of frame."""

    sizes: list[Size]
    """Of the source planes."""
    source: PixelFormat
    target: PixelFormat
    colour_convert: ColourConvert | None
    chains: list[list[Step]]
    """The steps of each plane."""
    stage: Stage | None = None
    """It comes first, and the change of colour second."""

    @property
    def staged_sizes(self) -> list[Size]:
        """Of the planes that the chains read."""
        roles = [role for role in self.source.roles if role != "alpha"]
        colours = [self.stage.lattice(role).size for role in roles] if self.stage else []
        return colours + self.sizes[len(colours) :]

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.stage.warnings if self.stage else ()

    def allocate(self) -> list[np.ndarray]:
        return [np.empty(chain[-1].size.shape, self.target.dtype) for chain in self.chains]


StepPlanner = Callable[[Grid, PlaneInfo], list[Step]]


def followed_by(scale: StepPlanner, denoiser: MethodSpec | None) -> StepPlanner:
    def plan(grid: Grid, plane: PlaneInfo) -> list[Step]:
        if denoiser is None or plane.role == "alpha":
            return scale(grid, plane)
        steps = scale(grid, plane) + denoiser.steps(grid, plane)
        # Grain stays last, or the denoiser would take it out again.
        return sorted(steps, key=lambda step: isinstance(step, Grain))

    return plan


def _colour_convert(source: Format, target: Format, chroma: Grid) -> ColourConvert | None:
    old, new = source.layout, target.layout
    if (source.colour, old.depth) == (target.colour, new.depth):
        return None
    colours = old.colour_planes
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
    return ColourConvert(matrix, chroma)


def plan_scaling(
    source: Format,
    target: Format,
    grid: Grid,
    method: MethodSpec,
    denoiser: MethodSpec | None,
    source_info: SourceInfo,
) -> ScalePlan:
    """`source` and `target` have the same planes, and may differ in all else."""
    roles, level = source.layout.roles, target.layout.peak / 255
    stage, plan = method.stage(source, grid, source_info), followed_by(method.steps, denoiser)

    def lattice(role: Role) -> Lattice:
        return stage.lattice(role) if stage and role != "alpha" else Lattice.of(source, role)

    def chain(role: Role) -> list[Step]:
        plane = PlaneInfo(
            level,
            role,
            source_info.compressed,
            staged=stage is not None,
            live=source_info.live,
            degradation=source_info.degradation,
        )
        return plan(lattice(role).read_at(grid.lattice(role, target)), plane)

    chains = {role: chain(role) for role in set(roles)}
    return ScalePlan(
        [source.plane_size(role) for role in roles],
        source.layout,
        target.layout,
        _colour_convert(source, target, lattice("chroma").read_at(lattice("luma"))),
        [chains[role] for role in roles],
        stage,
    )
