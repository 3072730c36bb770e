"""What the window shows: the picture, split or whole, and all that lies over it."""

import logging
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from upscaler.engines.backend import BackendSpec
from upscaler.engines.gpu.screen import Screen, Sprite
from upscaler.inputs.open_input import OpenedInput
from upscaler.media.subtitles.draw.painter import NO_LIBASS, CuePainter, has_libass
from upscaler.methods.method import MethodSpec
from upscaler.methods.registry import BASELINE, DEFAULT, parse_method
from upscaler.picture.frame import Frame, Rectangle, Size
from upscaler.picture.geometry import Grid
from upscaler.picture.time import format_time
from upscaler.player.playback.playback import Playback
from upscaler.player.playback.subtitles import due_cues
from upscaler.player.state import PlayerState
from upscaler.player.statistics import FrameTimer
from upscaler.player.ui.osd import Osd
from upscaler.player.ui.overlay import Overlay
from upscaler.player.video.presenter import Presenter, SplitPane, scales_on_gpu
from upscaler.player.video.warmup import Warmup
from upscaler.scaling.setup import ScaleSetup

# Kernels that are already compiled load within this many seconds.
LOADING_SECONDS = 3.0

log = logging.getLogger("upscaler")


class Display:
    """Draws the playing frame, whole or split between two methods, and what lies over it.

    Args:
        wake: makes the main loop draw again. Without it, even a slow method is waited for.
    """

    def __init__(
        self,
        screen: Screen,
        opened: OpenedInput,
        engine: BackendSpec,
        state: PlayerState,
        playback: Playback,
        wake: Callable[[], None] | None,
    ) -> None:
        self.warmup = Warmup(opened, wake or (lambda: None))
        self.timer = FrameTimer()
        self.in_use: MethodSpec | None = None
        """The chosen method, or the one before it while that is being prepared."""
        self._setup = opened.setup
        self._screen = screen
        self._engine = engine
        self._state = state
        self._playback = playback
        self._waits = wake is None
        self._on_gpu = engine.prefers_gpu(screen.programs.device)
        self._painter = CuePainter(opened.source, opened.setup)
        self._osd = Osd(state, playback)
        self._main_pane = SplitPane(screen, engine, self._warn, wake)
        self._compare_pane = SplitPane(screen, engine, self._warn, wake)
        self._fallback_pane = SplitPane(screen, engine, self._warn)
        self._warned: set[str] = set()
        self._cropped: tuple[Frame, Frame] | None = None
        self._drawn: object = None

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
        return self._main_pane.has_new_frame or compared or self._timed_parts() != self._drawn

    def _timed_parts(self) -> object:
        cues = [id(cue) for cue in due_cues(self._playback, self._state)]
        return cues, self._osd.timed_parts(), self.warmup.finished

    def draw(self, window: Size) -> None:
        self._drawn = self._timed_parts()
        place, grid = self._draw_picture(window)
        method = self._state.method
        status = "" if self.in_use is method else f"preparing {method.label}"
        osd = self._osd.sprites(window, partial(self._statistics, grid), status)
        self._screen.draw_sprites([*self._picture_sprites(window, place, grid), *osd])

    def draw_poster(self, window: Size) -> bool:
        """Draw the first frame as OpenGL scales it, if the processor is to scale the rest.

        Its kernels take a moment to load, and many seconds to compile the first time.
        """
        if self._on_gpu:
            return False
        place, grid = self._state.view.lay_out(self.frame.format, window)
        presenter = self._fallback_presenter(grid)
        self._screen.begin(window, place)
        presenter.draw(place, place)
        return True

    def screenshot(self, window: Size) -> np.ndarray:
        """Return the picture with its subtitles and divider, but without the OSD."""
        place, grid = self._draw_picture(window)
        self._screen.draw_sprites(list(self._picture_sprites(window, place, grid)))
        return self._screen.read(place)

    def _draw_picture(self, window: Size) -> tuple[Rectangle, Grid]:
        place, grid = self._state.view.lay_out(self.frame.format, window)
        self.in_use = method = self._usable_method(grid)
        setup = self.warmup.setup_for(method)
        main = self._main_pane.showing(self.frame, setup, method, grid, self._on_gpu)
        parts = [(self._or_fallback(main, grid), place)]
        if self._state.split:
            # Both sides show the same moment, even if a slow method is behind.
            compared = self._compare_presenter(main.finished or self.frame, grid)
            divider = self.divider_x(window)
            left = place._replace(width=divider - place.left)
            right = place._replace(left=divider, width=place.width - left.width)
            parts = [(self._or_fallback(compared, grid), left), (parts[0][0], right)]
        # Scaling draws to textures of its own, so it must be over before the window is begun.
        self._screen.begin(window, place)
        for presenter, part in parts:
            presenter.draw(place, part)
        return place, grid

    def _usable_method(self, grid: Grid) -> MethodSpec:
        """Return the chosen method if it is ready, and otherwise the one to show meanwhile."""
        wanted = self._state.method
        if self._waits or wanted is self.in_use:
            return wanted
        if self.in_use is None and not wanted.automatic:
            # The user named it, and there is no other to show.
            return wanted
        patience = LOADING_SECONDS if self.in_use is None else 0
        if self.warmup.is_ready(wanted, self.frame, grid, self._on_gpu, patience):
            return wanted
        return self.in_use or parse_method(DEFAULT)

    def _compare_presenter(self, frame: Frame, grid: Grid) -> Presenter:
        method = self._state.compare_method
        on_gpu = self._on_gpu or method.method.name == BASELINE
        # Not denoised, so that the split shows what denoising does too.
        setup = self._setup_without_denoiser(method)
        return self._compare_pane.showing(frame, setup, method, grid, on_gpu)

    def _or_fallback(self, presenter: Presenter, grid: Grid) -> Presenter:
        """Return the presenter, unless it is a slow one that has finished no frame yet."""
        return presenter if presenter.finished else self._fallback_presenter(grid)

    def _fallback_presenter(self, grid: Grid) -> Presenter:
        method = parse_method(DEFAULT)
        setup = self._setup_without_denoiser(method)
        return self._fallback_pane.showing(self.frame, setup, method, grid, on_gpu=True)

    def _setup_without_denoiser(self, method: MethodSpec) -> ScaleSetup:
        setup = self.warmup.setup_for(method)
        return replace(setup, options=replace(setup.options, denoise=None))

    def _warn(self, warning: str) -> None:
        """Show a warning, and log it once: dragging a window's edge repeats it at every size."""
        self._state.show_osd(warning)
        if (sizeless := re.sub(r"\d+x\d+", "", warning)) not in self._warned:
            self._warned.add(sizeless)
            log.warning("%s", warning)

    def _picture_sprites(self, window: Size, place: Rectangle, grid: Grid) -> Iterator[Sprite]:
        state, overlay = self._state, Overlay(window)
        cues = due_cues(self._playback, state)
        if any(cue.event for cue in cues) and not (state.told_of_libass or has_libass()):
            state.told_of_libass = True
            log.warning(NO_LIBASS)
        time = self.frame.time - state.subtitle_delay
        for picture in self._painter.paint(cues, time, place, grid, state.subtitle_scale):
            yield Sprite(*picture)
        if state.split:
            compared = state.compare_method
            label = "hardware bilinear" if compared.method.name == BASELINE else compared.label
            yield from overlay.divider(self.divider_x(window), place, label, state.method.label)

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
