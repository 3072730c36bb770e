"""The control bar: where its parts lie, and how they are drawn."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from upscaler.engines.gpu.screen import Sprite
from upscaler.media.read.source import Chapter
from upscaler.picture.arithmetic import clamp
from upscaler.picture.frame import Rectangle
from upscaler.picture.time import format_time
from upscaler.player.ui import shapes
from upscaler.player.ui.overlay import Overlay
from upscaler.player.ui.shapes import ACCENT, DIM, HOVER, TRACK, WHITE, anchored, solid

Control = Literal["previous", "play", "next", "mute", "volume", "menu", "full screen", "seek"]
Point = tuple[float, float]
# In letters' heights. The bar's top strip is kept free for hints.
HEIGHT, BUTTON, VOLUME_WIDTH, MIN_WIDTH_FOR_VOLUME = 6.2, 2.4, 5.5, 26


@dataclass(frozen=True, kw_only=True)
class BarState:
    """What the bar shows."""

    position: int
    duration: int | None
    chapters: Sequence[Chapter]
    paused: bool
    volume: int
    muted: bool
    fullscreen: bool
    pointer: Point | None
    dragging: Control | None


def _chapter_at(chapters: Sequence[Chapter], time: int) -> str:
    begun = [chapter for chapter in chapters if chapter.start <= time]
    return (begun[-1].title or f"Chapter {len(begun)}") if begun else ""


class ControlBar:
    """The bar's layout in one size of window."""

    def __init__(self, overlay: Overlay) -> None:
        (width, height), unit = overlay.window, overlay.unit
        self._unit = unit
        self.area = Rectangle(0, height - round(HEIGHT * unit), width, round(HEIGHT * unit))
        side, margin = round(BUTTON * unit), unit // 2
        top = height - side - unit // 3

        def button(left: int) -> Rectangle:
            return Rectangle(left, top, side, side)

        self.controls: dict[Control, Rectangle] = {
            "seek": Rectangle(unit, top - 3 * unit // 2, max(width - 2 * unit, 1), 3 * unit // 2),
            "previous": button(margin),
            "play": button(margin + side),
            "next": button(margin + 2 * side),
            "mute": button(margin + 3 * side + margin),
            "menu": button(width - margin - 2 * side),
            "full screen": button(width - margin - side),
        }
        self._text_left = self.controls["mute"].right + margin
        if width >= MIN_WIDTH_FOR_VOLUME * unit:
            slider = Rectangle(
                self.controls["mute"].right + unit // 3, top, round(VOLUME_WIDTH * unit), side
            )
            self.controls["volume"], self._text_left = slider, slider.right + 3 * margin

    def control_at(self, point: Point) -> Control | None:
        return next((name for name, place in self.controls.items() if place.contains(*point)), None)

    def share_at(self, slider: Control, x: float) -> float:
        place = self.controls.get(slider, self.area)
        return clamp((x - place.left) / place.width, 0, 1)

    def sprites(self, state: BarState) -> Iterator[Sprite]:
        active = state.dragging or (state.pointer and self.control_at(state.pointer))
        yield Sprite(shapes.fade(), self.area)
        icons: dict[Control, str] = {
            "previous": "previous",
            "play": "play" if state.paused else "pause",
            "next": "next",
            "mute": "muted" if state.muted or not state.volume else "volume",
            "menu": "menu",
            "full screen": "window" if state.fullscreen else "full screen",
        }
        for name, icon in icons.items():
            if name == active:
                yield shapes.panel(self.controls[name], self._unit // 2, HOVER)
            yield anchored(
                shapes.icon(icon, self._unit * 8 // 5), *self.controls[name].centre, 0.5, 0.5
            )
        if "volume" in self.controls:
            share = 0 if state.muted else min(state.volume / 100, 1)
            yield from self._slider("volume", share, WHITE, active == "volume")
        if state.duration:
            marks = [chapter.start / state.duration for chapter in state.chapters[1:]]
            yield from self._slider(
                "seek", state.position / state.duration, ACCENT, active == "seek", marks
            )
        yield from self._times(state)
        if active and (hint := self._hint(active, state)):
            yield from self._hint_sprites(*hint)

    def _slider(
        self,
        name: Control,
        share: float,
        colour: shapes.Rgba,
        active: bool,
        marks: Sequence[float] = (),
    ) -> Iterator[Sprite]:
        place, thickness = self.controls[name], max(self._unit // 4, 2)
        middle = place.centre[1]
        track = place._replace(top=middle - thickness // 2, height=thickness)
        filled = round(track.width * clamp(share, 0, 1))
        yield Sprite(solid(TRACK), track)
        if filled:
            yield Sprite(solid(colour), track._replace(width=filled))
        for mark in marks:
            x, width = track.left + round(track.width * min(mark, 1)), max(thickness // 2, 2)
            yield Sprite(
                solid(WHITE),
                Rectangle(x - width // 2, track.top - width, width, thickness + 2 * width),
            )
        side = (self._unit if active else self._unit * 3 // 4) // 2 * 2 + thickness % 2
        knob = shapes.rounded(side, side, side, colour)
        yield anchored(knob, track.left + filled, track.top + thickness / 2, 0.5, 0.5)

    def _times(self, state: BarState) -> Iterator[Sprite]:
        x, y = self._text_left, self.controls["menu"].centre[1]
        whole = f" / {format_time(state.duration)}" if state.duration else ""
        texts = (
            (format_time(state.position) + whole, WHITE),
            (_chapter_at(state.chapters, state.position), DIM),
        )
        for text, colour in texts:
            if text and (room := self.controls["menu"].left - x - self._unit // 2) > 3 * self._unit:
                yield (
                    sprite := anchored(shapes.label(text, self._unit, room, colour), x, y, 0, 0.5)
                )
                x = sprite.place.right + self._unit * 3 // 2

    def _hint(self, control: Control, state: BarState) -> tuple[str, float] | None:
        """Return what to say of the control under the pointer, and where."""
        if control == "seek":
            if not (state.duration and state.pointer):
                return None
            time = round(state.duration * self.share_at("seek", state.pointer[0]))
            return (
                f"{format_time(time)}   {_chapter_at(state.chapters, time)}".strip(),
                state.pointer[0],
            )
        step = "chapter" if state.chapters else "file"
        hints = {
            "previous": f"Previous {step}",
            "play": "Play (Space)" if state.paused else "Pause (Space)",
            "next": f"Next {step}",
            "mute": "Sound on (m)" if state.muted else "Mute (m)",
            "volume": f"Volume {state.volume}%",
            "menu": "Menu (right click)",
            "full screen": "Leave full screen (f)" if state.fullscreen else "Full screen (f)",
        }
        return hints[control], self.controls.get(control, self.area).centre[0]

    def _hint_sprites(self, text: str, x: float) -> Iterator[Sprite]:
        unit = self._unit
        lettering = shapes.label(text, unit, self.area.width - 3 * unit)
        width, height = lettering.shape[1] + unit, round(1.8 * unit)
        left = round(clamp(x - width / 2, unit // 2, self.area.width - width - unit // 2))
        place = Rectangle(left, self.area.top + unit // 8, width, height)
        yield shapes.panel(place, unit // 3)
        yield anchored(lettering, *place.centre, 0.5, 0.5)
