"""One window, from its opening to its closing, and the films that play in it."""

import logging
import signal
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

from upscaler.engines.backend import warn_if_software
from upscaler.engines.gpu.screen import Screen
from upscaler.errors import UpscalerError, UsageError, counted
from upscaler.media.failures import about
from upscaler.methods.registry import BASELINE, parse_method
from upscaler.picture.frame import Rectangle, Size
from upscaler.picture.time import format_time
from upscaler.player.audio.mixer import Mixer
from upscaler.player.audio.output import open_audio_output
from upscaler.player.input.commands import NOTICE_SECONDS, Controls
from upscaler.player.loop import FrameCounter, Loop, Summary
from upscaler.player.platform.awake import ScreenSaverInhibitor
from upscaler.player.platform.window import Window
from upscaler.player.playback.clock import Clock
from upscaler.player.playback.item import PlaylistItem, PlayRequest, open_item
from upscaler.player.playback.playback import Playback
from upscaler.player.playback.playlist import Playlist, inputs_among, inputs_in
from upscaler.player.state import PlayerState
from upscaler.player.video.display import Display
from upscaler.player.video.overlay import Overlay
from upscaler.player.video.view import View
from upscaler.system.host import precise_waits

EMPTY_WINDOW = Size(1280, 720)
INVITATION = "Drop a video, a folder or a disc here."
IDLE_SECONDS = 0.2

log = logging.getLogger("upscaler")


def play(request: PlayRequest, summary: Summary) -> None:
    """`summary` is filled in however playback ends."""
    playlist = Playlist(inputs_in(request.inputs))
    if len(playlist.names) > 1 and (request.subtitle_files or "-" in playlist.names):
        raise UsageError("a pipe and --subtitle-file each go with one input")
    with ExitStack() as stack:
        PlayerSession(request, playlist, FrameCounter(summary), stack).run()


class PlayerSession:
    def __init__(
        self, request: PlayRequest, playlist: Playlist, counter: FrameCounter, stack: ExitStack
    ) -> None:
        self._request, self._playlist, self._counter, self._stack = (
            request,
            playlist,
            counter,
            stack,
        )
        methods = filter(None, (request.picture.method, request.compare))
        self._engines = [request.engine.for_method(method) for method in methods]
        self._state = PlayerState(
            request.picture.method,
            request.compare or parse_method(BASELINE),
            View(request.picture.fit),
            split=request.compare is not None,
            forced_subtitles=(request.subtitles or "").lower() != "none",
        )
        self._inhibitor = stack.enter_context(closing(ScreenSaverInhibitor()))
        self._opened: tuple[Window, Screen] | None = None
        self._load: object = None
        self._last_error, self._has_no_display = "", False

    def run(self) -> None:
        playlist, failures = self._playlist, 0
        while not (playlist.stopped or (self._opened and self._opened[0].closing)):
            playlist.moved = False
            if (name := playlist.current) is None:
                if self._request.inputs and not self._last_error:
                    break
                self._wait_for_a_drop()
                continue
            try:
                with about(name):
                    self._play(open_item(name, self._request_for_the_current()))
            except UpscalerError as error:
                # Without a window nothing else would play either.
                if (len(playlist.names) == 1 and not playlist.dropped) or self._has_no_display:
                    raise
                failures += not playlist.dropped
                self._report_error(str(error))
            playlist.index += not playlist.moved
        if failures:
            raise UpscalerError(f"{counted(failures, 'file')} could not be played")

    def _report_error(self, message: str) -> None:
        log.warning("%s", message)
        self._state.show_osd(message, NOTICE_SECONDS)
        self._last_error = message * self._playlist.dropped

    def _request_for_the_current(self) -> PlayRequest:
        """--start is for the first film. A title and subtitle files are not for dropped ones."""
        request = self._request
        if self._opened and request.inputs:
            request = replace(request, start=None)
        if self._playlist.dropped and request.inputs:
            request = replace(request, title=None, subtitle_files=[])
        return request

    def _window(self, size: Size) -> tuple[Window, Screen]:
        if self._opened is None:
            request, stack, self._has_no_display = self._request, self._stack, True
            window = stack.enter_context(closing(Window()))
            exact = request.untimed and request.picture.size
            window.open(exact or size, exact=request.untimed, synchronised=not request.untimed)
            window.set_fullscreen(request.fullscreen)
            self._opened, self._has_no_display = (window, Screen(window.address_of)), False
            stack.enter_context(_interrupts_deferred(self._playlist))
            stack.enter_context(precise_waits())
            if "gpu" in (engine.backend for engine in self._engines):
                gpu_only = any(engine.gpu_only for engine in self._engines)
                warn_if_software(self._opened[1].programs.device, gpu_only)
            if request.engine.device is not None:
                log.warning("--device is ignored: a window uses the GPU that drives its display")
        return self._opened

    def _play(self, item: PlaylistItem) -> None:
        request, state = self._request, self._state
        window, screen = self._window(item.setup.canvas_size())
        self._introduce(item)
        with ExitStack() as stack:
            (clock := Clock()).set_speed(state.speed)
            playback = Playback(
                item.source,
                item.cadence,
                self._audio_feed(item, clock, stack),
                clock,
                start=item.start,
                audio=item.audio,
                untimed=request.untimed,
                wake=window.wake,
            )
            stack.enter_context(closing(playback))
            if item.source.location.pipe:
                item.source.location.pipe.stop_keeping()
            wake = None if request.untimed else window.wake
            display = Display(
                screen, item.setup, request.engine, state, playback, item.measure, wake
            )
            stack.enter_context(closing(display))
            controls = Controls(
                window,
                playback,
                display,
                state,
                item.name,
                self._playlist,
                request.subtitle_encoding,
            )
            Loop(controls, self._inhibitor, item.bookmark).run(self._counter)

    def _introduce(self, item: PlaylistItem) -> None:
        state, playlist = self._state, self._playlist
        state.subtitles, self._last_error = item.subtitles, ""
        # What was too slow for one kind of video may suit another.
        load = item.setup.source_format.size, item.source.rate, item.cadence.scan
        if state.method.automatic and load != self._load:
            state.method = self._request.picture.method
        self._load = load
        if item.resumed:
            where = f"carrying on from {format_time(item.start)}"
            log.info("%s: %s; --start 0 plays it from the beginning", item.name, where)
            state.show_osd(f"{where}; Home starts again", NOTICE_SECONDS)
        elif len(playlist.names) > 1:
            state.show_osd(f"{playlist.index + 1}/{len(playlist.names)} {item.name}")

    def _audio_feed(self, item: PlaylistItem, clock: Clock, stack: ExitStack) -> Mixer | None:
        channels = [track.channels for track in item.source.of_kind("audio")]
        if (
            self._request.untimed
            or not channels
            or not (opened := open_audio_output(clock, max(channels)))
        ):
            return None
        device, mixer = opened
        stack.enter_context(closing(device))
        mixer.volume, mixer.muted = self._state.volume, self._state.muted
        return mixer

    def _wait_for_a_drop(self) -> None:
        playlist = self._playlist
        window, screen = self._window(self._request.picture.size or EMPTY_WINDOW)
        window.set_title("drop a video here - upscaler")
        window.show_pointer(True)
        self._inhibitor.keep(False)
        changed = True
        while not (playlist.stopped or playlist.moved or window.closing):
            if changed and min(window.size):
                screen.begin(window.size, Rectangle(0, 0, 0, 0))
                text = f"{self._last_error}\n{INVITATION}".strip()
                screen.draw_sprites([Overlay(window.size).panel(text)])
                window.show()
            changed = bool(events := window.events(IDLE_SECONDS))
            for event in events:
                if event.key == "q":
                    playlist.stop()
                elif event.key in ("f", "Esc"):
                    window.set_fullscreen(event.key == "f" and not window.fullscreen)
                elif inputs := inputs_among([Path(name) for name in event.paths]):
                    playlist.replace(inputs)
                elif event.paths:
                    self._last_error = "Subtitles need a film that is playing."


@contextmanager
def _interrupts_deferred(playlist: Playlist) -> Iterator[None]:
    """An exception in one of glfw's callbacks is lost, so Ctrl-C ends the loop and is raised
    after."""
    received = []

    def note(number: int, _frame: object) -> None:
        received.append(number)
        playlist.stop()

    ours = [
        n
        for n in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(n) is signal.default_int_handler
    ]
    try:
        for number in ours:
            signal.signal(number, note)
        yield
    finally:
        for number in ours:
            signal.signal(number, signal.default_int_handler)
    if received:
        raise KeyboardInterrupt
