"""Which part of the picture the window shows, and where. Pure."""

from dataclasses import dataclass

from upscaler.picture.arithmetic import clamp
from upscaler.picture.frame import Format, Rectangle, Size
from upscaler.picture.geometry import Axis, Grid
from upscaler.picture.sizing import Fit, contained

MAX_ZOOM = 16.0


def _keep_inside(middle: float, share: float) -> float:
    """Move the middle of a view of this share of a side, so that it shows nothing beyond it."""
    return clamp(middle, share / 2, 1 - share / 2)


@dataclass
class View:
    """The zoom, the pan and the divider."""

    fit: Fit
    zoom: float = 1.0
    middle: tuple[float, float] = (0.5, 0.5)
    """The point of the picture at the window's centre, as shares of its sides."""
    divider: float = 0.5

    def whole(self, picture: Format, window: Size) -> tuple[float, float]:
        """How large the whole picture is drawn, whether or not it fits."""
        width, height = window if self.fit == "stretch" else contained(picture.aspect, window, 1)
        growth = max(window.width / width, window.height / height) if self.fit == "crop" else 1
        return width * growth * self.zoom, height * growth * self.zoom

    def lay_out(self, picture: Format, window: Size) -> tuple[Rectangle, Grid]:
        axes = []
        for source, whole, room, middle in zip(
            picture.size, self.whole(picture, window), window, self.middle, strict=True
        ):
            target = min(round(whole), room)
            share = min(target / whole, 1) if whole > room else 1
            axes.append(Axis.centred(source, target, share, _keep_inside(middle, share)))
        grid = Grid(*axes)
        left, top = ((room - side) // 2 for room, side in zip(window, grid.target, strict=True))
        return Rectangle(left, top, *grid.target), grid

    def pan(self, dx: float, dy: float, picture: Format, window: Size) -> None:
        """Moves the picture by so many pixels of the window, up to its edges."""
        x, y = (
            _keep_inside(middle - moved / whole, min(room / whole, 1))
            for middle, moved, whole, room in zip(
                self.middle, (dx, dy), self.whole(picture, window), window, strict=True
            )
        )
        self.middle = x, y

    def reset_zoom(self) -> None:
        self.zoom = 1.0
        self.middle = 0.5, 0.5

    def zoom_by(
        self, factor: float, pointer: tuple[float, float], picture: Format, window: Size
    ) -> None:
        """Zoom so that what lies under the pointer stays there."""
        before = self.zoom
        self.zoom = clamp(before * factor, 1, MAX_ZOOM)
        # Steps in and out do not cancel exactly.
        self.zoom = 1 if self.zoom < 1.001 else round(self.zoom, 6)
        dx, dy = (
            (side / 2 - at) * (self.zoom / before - 1)
            for side, at in zip(window, pointer, strict=True)
        )
        self.pan(dx, dy, picture, window)
