"""From a frame as it was stored to a plan for scaling it onto a canvas. Pure."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from upscaler.errors import UpscalerError, UsageError
from upscaler.methods.method import MethodSpec, SourceInfo
from upscaler.methods.scale_plan import ScalePlan, plan_scaling
from upscaler.options.picture import PictureOptions
from upscaler.picture.degradation import Degradation
from upscaler.picture.frame import Format, Frame, Margins, Planes, Size
from upscaler.picture.geometry import Grid
from upscaler.picture.sizing import VIDEO_LIMIT, output_size


class FrameKind(NamedTuple):
    """Frames of one kind share a plan."""

    format: Format
    fields: bool


@dataclass(frozen=True)
class ScaleSetup:
    """Crops a source's frames as the options ask, and plans their scaling."""

    options: PictureOptions
    source_format: Format
    """Single frames may differ from it."""
    bars: Margins
    source_info: SourceInfo
    container_crop: Margins = field(default_factory=Margins)
    """The user's crop counts from the same edges."""

    def __post_init__(self) -> None:
        if min(self.source_format.cropped(self.margins).size) < 1:
            raise UsageError(f"the crop leaves nothing of the {self.source_format.size} picture")

    def with_degradation(self, degradation: Degradation | None) -> "ScaleSetup":
        return replace(self, source_info=replace(self.source_info, degradation=degradation))

    @property
    def margins(self) -> Margins:
        asked = self.bars if self.options.crop == "auto" else self.options.crop or Margins()
        return Margins(*map(max, asked, self.container_crop))

    @cached_property
    def _leaves_whole(self) -> bool:
        return not (any(self.margins) or self.options.aspect)

    @property
    def visible(self) -> Format:
        return self._visible(self.source_format)

    def canvas_size(self) -> Size:
        options = self.options
        canvas_size = output_size(self.visible, options.size, options.scale, options.fit)
        VIDEO_LIMIT.require(canvas_size)
        return canvas_size

    def crop(self, frame: Frame) -> Frame:
        """The frame without its margins, and with the aspect that the user gave."""
        if self._leaves_whole:
            return frame
        return replace(
            frame.cropped(self._margins(frame.format)), format=self._visible(frame.format)
        )

    def kind(self, frame: Frame) -> FrameKind:
        """Tell which plan a frame needs. Only `restore`, with its estimate, treats fields apart."""
        estimated = self.source_info.degradation is not None
        return FrameKind(frame.format, estimated and frame.neighbours.field is not None)

    def plan(
        self, kind: FrameKind, target: Format, grid: Grid, method: MethodSpec | None = None
    ) -> ScalePlan:
        """Scales the planes that both formats have; see `shared_planes`."""
        source, old, new = kind.format, kind.format.layout, target.layout
        if (old.family == "rgb") != (new.family == "rgb"):
            raise UpscalerError("the video changes between RGB and YCbCr; choose another codec")
        family = "grey" if "grey" in (old.family, new.family) else old.family
        source, target = (
            replace(f, layout=replace(f.layout, family=family, alpha=old.alpha and new.alpha))
            for f in (source, replace(target, size=grid.target))
        )
        source_info = replace(self.source_info, fields=kind.fields)
        method = method or self.options.method
        return plan_scaling(source, target, grid, method, self.options.denoise, source_info)

    def _margins(self, stored: Format) -> Margins:
        return self.margins.scaled(self.source_format.size, stored.size)

    def _visible(self, stored: Format) -> Format:
        if self.options.aspect:
            shown = (
                stored.cropped(self.container_crop)
                if stored.size == self.source_format.size
                else stored
            )
            stored = replace(stored, pixel_aspect=self.options.aspect / Fraction(*shown.size))
        return stored.cropped(self._margins(stored))


def shared_planes(planes: Planes, plan: ScalePlan) -> Planes:
    """Those of a source's or a target's planes that the plan reads or writes."""
    colours = planes[: plan.source.colour_planes]
    return [*colours, planes[-1]] if plan.source.alpha else colours
