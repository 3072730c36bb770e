"""What the window shows: the picture, split or whole, and all that lies over it."""

import logging
import re
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from upscaler.engines.backend import BackendSpec
from upscaler.engines.gpu.devices import is_software
from upscaler.engines.gpu.screen import Screen, Sprite
from upscaler.media.subtitles.cues import Cue, can_be_drawn
from upscaler.methods.method import MethodSpec
from upscaler.methods.registry import BASELINE, DEFAULT, parse_method
from upscaler.picture.degradation import Degradation
from upscaler.picture.frame import Frame, Rectangle, Size
from upscaler.picture.geometry import Grid
from upscaler.picture.time import format_time
from upscaler.player.playback.playback import Playback
from upscaler.player.state import PlayerState
from upscaler.player.video.overlay import Overlay
from upscaler.player.video.presenter import AsyncPresenter, Presenter, SplitPane
from upscaler.player.video.warmup import Warmup
from upscaler.scaling.setup import ScaleSetup

# Kernels that are already compiled load within this many seconds.
LOADING_SECONDS = 3.0
STATISTICS_SECONDS = 0.5

log = logging.getLogger("upscaler")


@dataclass
class FrameTimer:
    """The frame rate and the time a frame takes, over the last two seconds."""

    _frames: deque[tuple[float, float]] = field(default_factory=deque)

    def note(self, began: float) -> None:
        self._frames.append((began, time.perf_counter() - began))

    def figures(self) -> tuple[float, float]:
        """Frames a second, and milliseconds a frame."""
        frames = self._frames
        while frames and frames[0][0] < time.perf_counter() - 2:
            frames.popleft()
        if len(frames) < 2:
            return 0, 0
        return (len(frames) - 1) / (frames[-1][0] - frames[0][0]), 1000 * sum(
            t for _, t in frames
        ) / len(frames)


class Display:
    def __init__(
        self,
        screen: Screen,
        setup: ScaleSetup,
        engine: BackendSpec,
        state: PlayerState,
        playback: Playback,
        measure: Callable[[], Degradation],
        wake: Callable[[], None] | None,
    ) -> None:
        """Without `wake`, even a slow method is waited for."""
        self.warmup, self._waits = Warmup(setup, measure, wake or (lambda: None)), not wake
        self.in_use: MethodSpec | None = None
        """The chosen method, or the one before it while that is being prepared."""
        self.setup, self.timer = setup, FrameTimer()
        self._screen, self._state, self._playback = screen, state, playback
        renderer = screen.programs.device
        self._on_gpu = engine.backend == "gpu" or (
            engine.backend == "auto" and not is_software(renderer)
        )
        gpu, cpu = f"gpu ({renderer})", BackendSpec("cpu", threads=engine.threads).describe()
        self._devices = {"gpu": gpu, "cpu": cpu, None: gpu if self._on_gpu else cpu}
        self._main, self._compare_pane = (
            SplitPane(screen, engine, self._warn, wake) for _ in range(2)
        )
        self._fallback = SplitPane(screen, engine, self._warn)
        self._warned: set[str] = set()
        self._cut: tuple[Frame, Frame] | None = None
        self._statistics, self._statistics_due = "", 0.0

    @property
    def frame(self) -> Frame:
        """The playing frame, cropped."""
        stored = self._playback.frame
        assert stored
        if not self._cut or self._cut[0] is not stored:
            self._cut = stored, self.setup.crop(stored)
        return self._cut[1]

    def _setup_without_denoiser(self, method: MethodSpec) -> ScaleSetup:
        """The rival is not denoised, so the split shows what denoising does too."""
        setup = self.warmup.setup_for(method)
        return replace(setup, options=replace(setup.options, denoise=None))

    @property
    def shown(self) -> int:
        return self._playback.shown - self._main.skipped

    @property
    def dropped(self) -> int:
        return self._playback.dropped + self._main.skipped

    def close(self) -> None:
        self.warmup.close()
        for side in (self._main, self._compare_pane, self._fallback):
            side.close()

    def divider_x(self, window: Size) -> int:
        place, _ = self._state.view.lay_out(self.frame.format, window)
        return place.left + round(place.width * self._state.view.divider)

    def changing_parts(self) -> object:
        """Differs whenever the overlay would, though the frame and the settings stay the same."""
        state, now = self._state, time.monotonic()
        bar = now < state.bar_until and format_time(self._playback.clock.now())
        cues = [id(cue) for cue in self._cues()]
        return (
            now < state.message_until,
            bar,
            cues,
            self.warmup.finished,
            state.statistics and now // STATISTICS_SECONDS,
            (self._main.has_new_frame or (state.split and self._compare_pane.has_new_frame))
            and now,
        )

    def draw(self, window: Size) -> None:
        place, grid = self._draw_picture(window)
        self._screen.draw_sprites(
            [*self._picture_sprites(window, place, grid), *self._controls(window, grid)]
        )

    def draw_poster(self, window: Size) -> bool:
        """The processor's kernels take a moment to load, and many seconds to compile the first
        time. Until then the window shows the first frame as OpenGL scales it."""
        if not self._on_gpu:
            place, grid = self._state.view.lay_out(self.frame.format, window)
            presenter = self._fallback_presenter(grid)
            self._screen.begin(window, place)
            presenter.draw(place, place)
        return not self._on_gpu

    def screenshot(self, window: Size) -> np.ndarray:
        """The picture with its subtitles and divider, but without messages."""
        place, grid = self._draw_picture(window)
        self._screen.draw_sprites(list(self._picture_sprites(window, place, grid)))
        return self._screen.read(place)

    def _draw_picture(self, window: Size) -> tuple[Rectangle, Grid]:
        frame, state = self.frame, self._state
        place, grid = state.view.lay_out(frame.format, window)
        self.in_use = method = self._usable(grid)
        setup = self.warmup.setup_for(method)
        main = self._main.showing(frame, setup, method, grid, self._on_gpu)
        sides = [(main, place)]
        if state.split:
            # Both sides show the same moment, even if a slow method is behind.
            frame = main.finished or frame if isinstance(main, AsyncPresenter) else frame
            width, setup = (
                self.divider_x(window) - place.left,
                self._setup_without_denoiser(state.compare_method),
            )
            hardware = self._on_gpu or state.compare_method.method.name == BASELINE
            compare_method = self._compare_pane.showing(
                frame, setup, state.compare_method, grid, hardware
            )
            sides = [
                (compare_method, place._replace(width=width)),
                (main, place._replace(left=place.left + width, width=place.width - width)),
            ]
        sides = [
            (
                self._fallback_presenter(grid)
                if isinstance(s, AsyncPresenter) and not s.finished
                else s,
                part,
            )
            for s, part in sides
        ]
        self._screen.begin(window, place)
        for presenter, part in sides:
            presenter.draw(place, part)
        return place, grid

    def _usable(self, grid: Grid) -> MethodSpec:
        """A first method that the user named is waited for, since there is no other to show."""
        wanted, first = self._state.method, self.in_use is None
        if self._waits or wanted is self.in_use or (first and not wanted.automatic):
            return wanted
        patience = LOADING_SECONDS * first
        if self.warmup.is_ready(wanted, self.frame, grid, self._on_gpu, patience):
            return wanted
        return self.in_use or parse_method(DEFAULT)

    def _fallback_presenter(self, grid: Grid) -> Presenter:
        method = parse_method(DEFAULT)
        return self._fallback.showing(
            self.frame, self._setup_without_denoiser(method), method, grid, True
        )

    def _warn(self, warning: str) -> None:
        """Dragging a window's edge would repeat it at every size."""
        self._state.show_osd(warning)
        if (sizeless := re.sub(r"\d+x\d+", "", warning)) not in self._warned:
            self._warned.add(sizeless)
            log.warning("%s", warning)

    def _cues(self) -> list[Cue]:
        track = self._state.subtitles
        if track or not self._state.forced_subtitles:
            return self._playback.cues(track) if track else []
        # With subtitles off, a disc still shows the forced lines of the language being spoken.
        playback = self._playback
        drawn = [
            t for t in playback.source.of_kind("subtitle") if can_be_drawn(t) and not t.is_external
        ]
        spoken = [t for t in drawn if playback.audio and t.language == playback.audio.language]
        return next(filter(None, (playback.forced_cues(t) for t in spoken or drawn[:1])), [])

    def _picture_sprites(self, window: Size, place: Rectangle, grid: Grid) -> Iterator[Sprite]:
        state, overlay = self._state, Overlay(window)
        yield from overlay.subtitles(self._cues(), self.setup, place, grid)
        if state.split:
            compare_method = (
                "hardware bilinear"
                if state.compare_method.method.name == BASELINE
                else state.compare_method.label
            )
            yield from overlay.divider(
                self.divider_x(window), place, compare_method, state.method.label
            )

    def _controls(self, window: Size, grid: Grid) -> Iterator[Sprite]:
        state, playback, overlay, now = (
            self._state,
            self._playback,
            Overlay(window),
            time.monotonic(),
        )
        # Below the split's labels.
        top = overlay.unit * (3 if state.split else 1)
        for text in (
            state.statistics and self._statistics_text(grid),
            now < state.message_until and state.message,
            self.in_use is not state.method and f"preparing {state.method.label}",
        ):
            if text:
                yield (sprite := overlay.text(text, overlay.unit, top))
                top += sprite.place.height + overlay.unit // 2
        if state.panel:
            yield overlay.panel(state.panel)
        if now < state.bar_until and (duration := playback.source.duration):
            marks = [chapter.start for chapter in playback.source.chapters[1:]]
            yield from overlay.seek_bar(playback.clock.now(), duration, marks)

    def _statistics_text(self, grid: Grid) -> str:
        # Lettering takes milliseconds, so it is not redone for every frame.
        if time.monotonic() >= self._statistics_due or self._playback.paused:
            self._statistics_due = time.monotonic() + STATISTICS_SECONDS * 0.9
            playback, (fps, milliseconds) = self._playback, self.timer.figures()
            self._statistics = (
                f"method\t{self._state.method.label}\n"
                f"device\t{self._devices[self._state.method.method.engine]}\n"
                f"size\t{grid.source} to {grid.target}\n"
                f"speed\t{fps:.1f} fps, {milliseconds:.1f} ms a frame\n"
                f"frames\t{self.shown} shown, {self.dropped} dropped\n"
                f"position\t{format_time(playback.clock.now())} of "
                f"{format_time(playback.source.duration or 0)}"
            )
        return self._statistics
