"""What the window shows: the picture, split or whole, and all that lies over it."""

import logging
import re
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from upscaler.engines.backend import BackendSpec
from upscaler.engines.gpu.screen import Screen, Sprite
from upscaler.inputs.open_input import OpenedInput
from upscaler.media.subtitles.draw.painter import NO_LIBASS, CuePainter, has_libass
from upscaler.methods.method import MethodSpec
from upscaler.methods.registry import BASELINE, parse_method
from upscaler.picture.frame import Frame, Rectangle, Size
from upscaler.picture.geometry import Grid
from upscaler.picture.time import format_time
from upscaler.player.platform.window import Window
from upscaler.player.playback.playback import Playback
from upscaler.player.playback.subtitles import due_cues
from upscaler.player.state import PlayerState
from upscaler.player.statistics import FrameTimer
from upscaler.player.ui.osd import Osd
from upscaler.player.video.presenter import Presenter, SplitPane, scales_on_gpu
from upscaler.player.video.warmup import Warmup
from upscaler.scaling.setup import ScaleSetup

# Kernels that are already compiled load within this many seconds, which is not worth a message.
LOADING_SECONDS = 1.2

Side = Literal["main", "compared"]

log = logging.getLogger("upscaler")


def _without_denoiser(setup: ScaleSetup) -> ScaleSetup:
    return replace(setup, options=replace(setup.options, denoise=None))


class Display:
    """Draws the playing frame, whole or split between two methods, and what lies over it.

    Args:
        wake: makes the main loop draw again. Without it, even a slow method is waited for.
    """

    def __init__(
        self,
        window: Window,
        screen: Screen,
        opened: OpenedInput,
        engine: BackendSpec,
        state: PlayerState,
        playback: Playback,
        wake: Callable[[], None] | None,
    ) -> None:
        self.warmup = Warmup(opened, screen.programs, wake or (lambda: None))
        self.timer = FrameTimer()
        self.osd = Osd(window, state, playback)
        self._setup = opened.setup
        self._bilinear = parse_method(BASELINE)
        self._in_use: dict[Side, tuple[MethodSpec, ScaleSetup]] = {}
        """The chosen methods, or those before them while they are being prepared."""
        self._preparing: dict[Side, float] = {}
        """Since when."""
        self._screen = screen
        self._engine = engine
        self._state = state
        self._playback = playback
        self._waits = wake is None
        self._on_gpu = engine.prefers_gpu(screen.programs.device)
        self._painter = CuePainter(opened.source, opened.setup)
        self._main_pane = SplitPane(screen, engine, self._warn, wake)
        self._compare_pane = SplitPane(screen, engine, self._warn, wake)
        self._fallback_pane = SplitPane(screen, engine, self._warn)
        self._warned: set[str] = set()
        self._cropped: tuple[Frame, Frame] | None = None
        self._drawn: object = None
        self._shrinks = False

    @property
    def is_preparing(self) -> bool:
        return bool(self._preparing)

    @property
    def is_loading(self) -> bool:
        """Whether the method may be only a moment away."""
        return "main" in self._preparing and not self._is_overdue("main")

    def _is_overdue(self, side: Side) -> bool:
        return time.monotonic() > self._preparing[side] + LOADING_SECONDS

    @property
    def frame(self) -> Frame:
        """The playing frame, cropped."""
        stored = self._playback.frame
        assert stored
        if not self._cropped or self._cropped[0] is not stored:
            self._cropped = stored, self._setup.crop(stored)
        return self._cropped[1]

    @property
    def shown(self) -> int:
        return self._playback.shown - self._main_pane.skipped

    @property
    def dropped(self) -> int:
        return self._playback.dropped + self._main_pane.skipped

    def close(self) -> None:
        self.warmup.close()
        self._painter.close()
        for pane in (self._main_pane, self._compare_pane, self._fallback_pane):
            pane.close()

    def divider_x(self, window: Size) -> int:
        place, _ = self._state.view.lay_out(self.frame.format, window)
        return place.left + round(place.width * self._state.view.divider)

    def is_stale(self) -> bool:
        """Whether to draw again, though neither the frame nor a setting has changed."""
        compared = self._state.split and self._compare_pane.has_new_frame
        if self._main_pane.has_new_frame or compared or self.warmup.is_compiling_shaders:
            return True
        return self._timed_parts() != self._drawn

    def _timed_parts(self) -> object:
        cues = [id(cue) for cue in due_cues(self._playback, self._state)]
        return cues, self.osd.timed_parts(), self.warmup.finished, self._status()

    def _status(self) -> str:
        for side in self._preparing:
            if self._is_overdue(side):
                return f"preparing {self._wanted(side).label}; showing {self._label(side)}"
        return ""

    def _wanted(self, side: Side) -> MethodSpec:
        return self._state.method if side == "main" else self._state.compare_method

    def _label(self, side: Side) -> str:
        """Name what is on that side of the screen."""
        method = self._in_use[side][0] if side in self._in_use else self._bilinear
        is_hardware = method is self._bilinear or side == "compared"
        return (
            "hardware bilinear" if is_hardware and method.method.name == BASELINE else method.label
        )

    def draw(self, window: Size) -> None:
        finished = self.warmup.finished
        place, grid = self._draw_picture(window)
        # Work that ends while drawing must still cause another.
        self._drawn = self._timed_parts() if finished == self.warmup.finished else None
        subtitles = self.osd.above_the_bar(self._subtitles(place, grid))
        osd = self.osd.sprites(subtitles, partial(self._statistics, grid), self._status())
        self._screen.draw_sprites([*self._split_sprites(window, place), *subtitles, *osd])

    def screenshot(self, window: Size) -> np.ndarray:
        """Return the picture with its subtitles and divider, but without the OSD."""
        place, grid = self._draw_picture(window)
        self._screen.draw_sprites(
            [*self._split_sprites(window, place), *self._subtitles(place, grid)]
        )
        return self._screen.read(place)

    def _follow_the_state(self) -> None:
        self.warmup.repairs = tuple(each.name for each in self._playback.filters)
        self.warmup.follow(self._state.picture)
        if (setup := self.warmup.setup) is not self._setup:
            self._setup, self._cropped = setup, None
            self._painter.close()
            self._painter = CuePainter(self._playback.source, setup)
        if not self._state.split:
            self._preparing.pop("compared", None)
        if not self._preparing:
            self.warmup.abandon_shaders()

    def _draw_picture(self, window: Size) -> tuple[Rectangle, Grid]:
        self._follow_the_state()
        place, grid = self._state.view.lay_out(self.frame.format, window)
        main = self._presenter("main", self.frame, grid)
        parts = [(main, place)]
        if self._state.split:
            # Both sides show the same moment, even if a slow method is behind.
            shown = (
                main.finished
                if main.finished and main.finished.format == self.frame.format
                else self.frame
            )
            divider = self.divider_x(window)
            left = place._replace(width=divider - place.left)
            right = place._replace(left=divider, width=place.width - left.width)
            parts = [(self._presenter("compared", shown, grid), left), (main, right)]
        # Scaling draws to textures of its own, so it must be over before the window is begun.
        self._screen.begin(window, place)
        for presenter, part in parts:
            presenter.draw(place, part)
        return place, grid

    def _presenter(self, side: Side, frame: Frame, grid: Grid) -> Presenter:
        """Scale with the side's method if it is ready; else with its last, or else bilinear."""
        wanted = self._wanted(side)
        on_gpu = self._on_gpu or (side == "compared" and wanted.method.name == BASELINE)
        if self._waits:
            setup: ScaleSetup | None = self.warmup.setup_for(wanted)
        else:
            setup = self.warmup.ready_setup(wanted, frame, grid, on_gpu)
        if setup:
            self._in_use[side] = wanted, setup
            self._preparing.pop(side, None)
        else:
            self._preparing.setdefault(side, time.monotonic())
            if self._shrinks != grid.shrinks:
                # The last method may need other kernels now too.
                self._in_use.pop(side, None)
        self._shrinks = grid.shrinks
        if side not in self._in_use:
            return self._fallback_presenter(grid)
        method, setup = self._in_use[side]
        if side == "compared":
            # Not denoised, so that the split shows what denoising does too.
            presenter = self._compare_pane.showing(
                frame, _without_denoiser(setup), method, grid, on_gpu
            )
        else:
            presenter = self._main_pane.showing(frame, setup, method, grid, on_gpu)
        # A slow method may have finished no frame yet.
        return presenter if presenter.finished else self._fallback_presenter(grid)

    def _fallback_presenter(self, grid: Grid) -> Presenter:
        setup = _without_denoiser(self._setup.with_degradation(None))
        return self._fallback_pane.showing(self.frame, setup, self._bilinear, grid, on_gpu=True)

    def _warn(self, warning: str) -> None:
        """Show a warning, and log it once: dragging a window's edge repeats it at every size."""
        self._state.show_osd(warning)
        if (sizeless := re.sub(r"\d+x\d+", "", warning)) not in self._warned:
            self._warned.add(sizeless)
            log.warning("%s", warning)

    def _subtitles(self, place: Rectangle, grid: Grid) -> list[Sprite]:
        state = self._state
        if not (cues := due_cues(self._playback, state)):
            return []
        if any(cue.event for cue in cues) and not (state.told_of_libass or has_libass()):
            state.told_of_libass = True
            log.warning(NO_LIBASS)
        shown = self.frame.time - state.subtitle_delay
        pictures = self._painter.paint(cues, shown, place, grid, state.subtitle_scale)
        return [Sprite(*picture) for picture in pictures]

    def _split_sprites(self, window: Size, place: Rectangle) -> Iterator[Sprite]:
        if self._state.split:
            overlay, x = self.osd.overlay, self.divider_x(window)
            yield from overlay.divider(x, place)
            yield from overlay.side_labels(x, self._label("compared"), self._label("main"))

    def _statistics(self, grid: Grid) -> str:
        playback, method = self._playback, self._state.method
        if scales_on_gpu(method, self._on_gpu):
            device = f"gpu ({self._screen.programs.device})"
        else:
            device = BackendSpec("cpu", threads=self._engine.threads).describe()
        fps, milliseconds = self.timer.figures()
        return (
            f"method\t{method.label}\n"
            f"device\t{device}\n"
            f"size\t{grid.source} to {grid.target}\n"
            f"speed\t{fps:.1f} fps, {milliseconds:.1f} ms a frame\n"
            f"frames\t{self.shown} shown, {self.dropped} dropped\n"
            f"position\t{format_time(playback.clock.now())} of "
            f"{format_time(playback.source.duration or 0)}"
        )
