"""Scaling an array that holds a whole picture, channels interleaved."""

import logging
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Literal, get_args

import numpy as np

from upscaler.engines.backend import BackendSpec
from upscaler.engines.interface import Pipeline
from upscaler.errors import UsageError, about_option, unknown
from upscaler.methods.classic.rotation import require_rotation, rotation_steps
from upscaler.methods.method import PlaneInfo, SourceInfo
from upscaler.methods.restore.estimator import MAX_PATCHES
from upscaler.methods.restore.method import resolution_of, weights_of
from upscaler.methods.restore.resolution import FULL
from upscaler.methods.scale_plan import ScalePlan, followed_by, plan_scaling
from upscaler.methods.steps import Step
from upscaler.options.picture import PictureOptions
from upscaler.picture.bars import bars_of
from upscaler.picture.colour import FLOAT, RGB, SMPTE170M, Colour, from_rgb
from upscaler.picture.frame import (
    NO_NEIGHBOURS,
    Family,
    Format,
    Frame,
    Margins,
    Neighbours,
    PixelFormat,
    Planes,
    Role,
    Size,
)
from upscaler.picture.geometry import Grid
from upscaler.picture.samples import bleed_colours, normalised, quantised
from upscaler.picture.sizing import STILL_LIMIT, Placement, output_size, place
from upscaler.scaling.degradation import estimate_degradation
from upscaler.scaling.removed_noise import with_removed_noise

Align = Literal["center", "corner"]
DEPTHS = {np.dtype(np.uint8): 8, np.dtype(np.uint16): 16, np.dtype(np.float32): FLOAT}
MAX_CHANNELS = 16
_COLOUR = Colour(SMPTE170M, full_range=True)
_TO_YCBCR = from_rgb(_COLOUR, FLOAT)[:3, :3].astype(np.float32)

log = logging.getLogger("upscaler")


def checked(array: np.ndarray) -> np.ndarray:
    """The array as height by width by channels, in the machine's byte order."""
    if not isinstance(array, np.ndarray):
        raise UsageError(f"a picture must be a NumPy array, not {type(array).__name__}")
    native = array.dtype.newbyteorder("=")
    if native not in DEPTHS:
        raise UsageError(f"a picture must be uint8, uint16 or float32, not {array.dtype}")
    if array.ndim not in (2, 3) or not array.size or np.atleast_3d(array).shape[2] > MAX_CHANNELS:
        raise UsageError(
            f"a picture must be HxW or HxWxC, not empty, with at most {MAX_CHANNELS} channels; "
            f"this one has shape {array.shape}"
        )
    if problem := STILL_LIMIT.problem(Size(array.shape[1], array.shape[0])):
        raise UsageError(problem)
    return np.atleast_3d(np.asarray(array, native))


def _planes(one: list[np.ndarray]) -> Planes:
    return list(np.moveaxis(one[0], 2, 0))


@dataclass
class StillScaler:
    """Keeps its pipeline while the pictures keep their shape. For one thread at a time."""

    options: PictureOptions
    engine: BackendSpec
    align: str = "center"
    degrees: float = 0.0
    source_info: SourceInfo = field(default_factory=SourceInfo)
    """Without a degradation, each picture's own is measured if the method wants it."""
    pixel_aspect: Fraction = Fraction(1)
    """Of the next picture, before it is turned."""
    _built: tuple[object, Placement, Pipeline] | None = None

    def __post_init__(self) -> None:
        if self.align not in get_args(Align):
            with about_option("align"):
                raise unknown("alignment", self.align, get_args(Align))
        self.engine = self.engine.for_method(self.options.method)
        if self.degrees:
            require_rotation(self.options.method, self.degrees)

    def __call__(
        self,
        array: np.ndarray,
        alpha: bool = False,
        rgb: bool | None = None,
        neighbours: Neighbours = NO_NEIGHBOURS,
    ) -> np.ndarray:
        """With `alpha` the last channel is opacity. Three colour channels are RGB unless told.
        Each of the `neighbours` is a list of one such array."""
        picture = self._prepared(array)
        neighbours = neighbours.each(lambda one: [self._prepared(one[0])])
        colours = picture.shape[2] - 1 if alpha else picture.shape[2]
        ycbcr = self.options.method.method.luma_only and (colours == 3 if rgb is None else rgb)
        roles: list[Role] = ["luma", "chroma", "chroma"] if ycbcr else ["luma"] * colours
        if alpha:
            roles.append("alpha")
        if ycbcr or alpha:
            neighbours = neighbours.each(lambda one: [self._mixed(one[0], roles)])
            result = self._scale(self._mixed(picture, roles), roles, neighbours)
            result = quantised(self._unmixed(result, roles), picture.dtype)
        else:
            result = self._scale(picture, roles, neighbours)
        return (result[..., 0] if array.ndim == 2 else result).astype(array.dtype, copy=False)

    def output_size(self, array: np.ndarray) -> Size:
        return self._place(
            Format(Size(*self._prepared(array).shape[1::-1]), PixelFormat("grey"))
        ).canvas

    def close(self) -> None:
        if self._built:
            (*_, pipeline), self._built = self._built, None
            pipeline.close()

    @property
    def _quarter_turns(self) -> int | None:
        """A turn about the centre that needs no resampling, and takes the canvas with it."""
        return (
            int(self.degrees // 90) if self.degrees % 90 == 0 and self.align == "center" else None
        )

    def _prepared(self, array: np.ndarray) -> np.ndarray:
        picture, crop = checked(array), self.options.crop or Margins()
        format = Format(Size(*picture.shape[1::-1]), PixelFormat("grey", FLOAT))
        if crop == "auto":
            crop = bars_of(Frame([normalised(picture[..., :3]).max(axis=2)], format)) or Margins()
        width, height = format.cropped(crop).size
        if min(width, height) < 1:
            raise UsageError(f"the crop leaves nothing of the {format.size} picture")
        return np.rot90(
            picture[crop.top :, crop.left :][:height, :width], -(self._quarter_turns or 0)
        )

    @property
    def _weights_by_alpha(self) -> bool:
        return not (self.options.method.method.adaptive or self.options.denoise)

    def _mixed(self, picture: np.ndarray, roles: list[Role]) -> np.ndarray:
        picture = normalised(picture)
        if "chroma" in roles:
            picture[..., :3] = picture[..., :3] @ _TO_YCBCR.T
        # The colour under a transparent pixel must not bleed into its neighbours.
        if "alpha" in roles and self._weights_by_alpha:
            picture[..., :-1] *= picture[..., -1:]
        elif "alpha" in roles:
            picture[..., :-1] = bleed_colours(picture[..., :-1], picture[..., -1:])
        return picture

    def _unmixed(self, result: np.ndarray, roles: list[Role]) -> np.ndarray:
        colour, cover = result[..., :-1], result[..., -1:]
        if "alpha" in roles and self._weights_by_alpha:
            colour *= np.divide(1, cover, out=np.zeros_like(cover), where=cover > 1e-5)
        if "alpha" in roles:
            np.clip(cover, 0, 1, out=cover)
        if "chroma" in roles:
            result[..., :3] = result[..., :3] @ np.linalg.inv(_TO_YCBCR).T
        return result

    def _scale(self, picture: np.ndarray, roles: list[Role], neighbours: Neighbours) -> np.ndarray:
        grey = Format(
            Size(picture.shape[1], picture.shape[0]), PixelFormat("grey", DEPTHS[picture.dtype])
        )
        source_info = self.source_info
        if source_info.degradation is None and self.options.method.needs_degradation(still=True):
            frame = Frame([picture[..., 0]], grey)
            method = self.options.method
            degradation = estimate_degradation(
                [frame],
                source_info.compressed,
                MAX_PATCHES // 3,
                weights_of(method),
                resolution_of(method) or FULL,
            )
            degradation = with_removed_noise(degradation, [frame], method)
            source_info = replace(source_info, degradation=degradation)
        colours = len(roles) - roles.count("alpha")
        if not self._is_staged(source_info) or colours in (1, 3):
            return self._run(picture, grey, roles, source_info, neighbours)
        # A stage takes a grey or a three-colour picture, so other channels go one by one.
        channels = zip(_planes([picture]), roles, strict=True)
        return np.dstack(
            [self._run(c[..., None], grey, [r], source_info, NO_NEIGHBOURS) for c, r in channels]
        )

    def _is_staged(self, source_info: SourceInfo) -> bool:
        return bool(source_info.degradation or self.options.method.files)

    def _run(
        self,
        picture: np.ndarray,
        grey: Format,
        roles: list[Role],
        source_info: SourceInfo,
        near: Neighbours,
    ) -> np.ndarray:
        key = grey, roles, source_info, self.pixel_aspect
        if not self._built or self._built[0] != key:
            self.close()
            placement = self._place(grey)
            plan = self._plan(placement.grid, grey, roles, source_info)
            for warning in plan.warnings:
                log.warning("%s", warning)
            self._built = key, placement, self.engine.build(plan)
        _, placement, pipeline = self._built
        result = np.zeros((*placement.canvas.shape, len(roles)), picture.dtype)
        width, height = placement.grid.target
        inner = result[placement.top :, placement.left :][:height, :width]
        try:
            pipeline.submit(_planes([picture]), near.each(_planes))
            pipeline.collect(_planes([inner]))
        except BaseException:
            # After Ctrl-C the picture would stay in the pipeline, and answer the next call.
            self.close()
            raise
        return result

    def _place(self, source: Format) -> Placement:
        options = self.options
        if options.aspect:
            source = replace(source, pixel_aspect=options.aspect / source.aspect)
        elif self.pixel_aspect != 1:
            is_on_its_side = (self._quarter_turns or 0) % 2
            source = replace(
                source, pixel_aspect=self.pixel_aspect ** (-1 if is_on_its_side else 1)
            )
        canvas = output_size(source, options.size, options.scale, options.fit, multiple=1)
        STILL_LIMIT.require(canvas)
        placement = place(source, canvas, "stretch" if options.scale else options.fit, multiple=1)
        if self.align == "center":
            return placement
        if options.fit == "crop" and not options.scale:
            raise UsageError(
                "--align corner keeps the corner pixels, so it does not go with --fit crop"
            )
        return replace(placement, grid=Grid.cornered(source.size, placement.grid.target))

    def _steps(self, grid: Grid, plane: PlaneInfo) -> list[Step]:
        if self.degrees and self._quarter_turns is None:
            return rotation_steps(
                self.options.method, grid, plane, self.degrees, self.align == "corner"
            )
        return self.options.method.steps(grid, plane)

    def _plan(
        self, grid: Grid, grey: Format, roles: list[Role], source_info: SourceInfo
    ) -> ScalePlan:
        layout, options = grey.layout, self.options
        if self._is_staged(source_info) and "luma" in roles:
            family: Family = "yuv" if "chroma" in roles else "rgb" if len(roles) > 2 else "grey"
            colour = replace(_COLOUR, matrix=RGB) if family == "rgb" else _COLOUR
            format = Format(
                grey.size, PixelFormat(family, layout.depth, alpha="alpha" in roles), colour
            )
            target = replace(format, size=grid.target)
            return plan_scaling(format, target, grid, options.method, options.denoise, source_info)
        plan = followed_by(self._steps, self.options.denoise)
        chains = {
            role: plan(grid, PlaneInfo(layout.peak / 255, role, self.source_info.compressed))
            for role in set(roles)
        }
        return ScalePlan(
            [grid.source] * len(roles), layout, layout, None, [chains[r] for r in roles]
        )
