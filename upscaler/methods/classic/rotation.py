"""Rotation by any angle, as in section 10 of the Nohalo paper."""

import math

import numpy as np

from upscaler.errors import UsageError
from upscaler.methods.method import MethodSpec, PlaneInfo
from upscaler.methods.steps import Step, Warp
from upscaler.picture.frame import Size
from upscaler.picture.geometry import Axis, Grid

ROTATING_METHODS = ("nohalo", "bilinear", "bicubic")


def require_rotation(choice: MethodSpec, degrees: float) -> None:
    if not math.isfinite(degrees):
        raise UsageError(f"cannot rotate by {degrees} degrees")
    if choice.method.name not in ROTATING_METHODS:
        raise UsageError(f"--rotate works with {', '.join(ROTATING_METHODS)}, not with {choice}")


def rotation_steps(
    choice: MethodSpec, grid: Grid, plane: PlaneInfo, degrees: float, about_corner: bool
) -> list[Step]:
    """Scale by `grid` and turn clockwise in one resampling. The size stays that of `grid`."""
    steps: list[Step] = []
    if grid.shrinks:
        steps, grid = choice.steps(grid, plane), Grid(*map(Axis.unchanged, grid.target))
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    turn = np.array([[cos, sin], [-sin, cos]])
    pivot = np.zeros(2) if about_corner else (np.array(grid.target) - 1) / 2
    matrix = np.c_[turn, pivot - turn @ pivot] * [[grid.x.step], [grid.y.step]]
    matrix[:, 2] += grid.x.start, grid.y.start
    if choice.method.name != "nohalo":
        return [*steps, Warp(grid.target, matrix, choice.method.name == "bicubic", 0.5)]
    double_density = Grid.cornered(grid.source, Size(*(2 * side - 1 for side in grid.source)))
    return [*steps, *choice.steps(double_density, plane), Warp(grid.target, 2 * matrix, False, 1)]
