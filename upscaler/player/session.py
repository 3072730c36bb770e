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
from upscaler.player.audio.output import open_speaker
from upscaler.player.input.commands import NOTICE_SECONDS, Controls
from upscaler.player.loop import Loop, Summary, Tally
from upscaler.player.platform.awake import Awake
from upscaler.player.platform.window import Window
from upscaler.player.playback.clock import Clock
from upscaler.player.playback.item import Film, PlayRequest, open_film
from upscaler.player.playback.playback import Playback
from upscaler.player.playback.playlist import Playlist, films_among, films_in
from upscaler.player.state import Settings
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
    playlist = Playlist(films_in(request.inputs))
    if len(playlist.names) > 1 and (request.subtitle_files or "-" in playlist.names):
        raise UsageError("a pipe and --subtitle-file each go with one input")
    with ExitStack() as stack:
        Sitting(request, playlist, Tally(summary), stack).run()


class Sitting:
    def __init__(
        self, request: PlayRequest, playlist: Playlist, tally: Tally, stack: ExitStack
    ) -> None:
        self._request, self._playlist, self._tally, self._stack = request, playlist, tally, stack
        methods = filter(None, (request.picture.method, request.compare))
        self._engines = [request.engine.for_method(method) for method in methods]
        self._settings = Settings(
            request.picture.method,
            request.compare or parse_method(BASELINE),
            View(request.picture.fit),
            split=request.compare is not None,
            forced_subtitles=(request.subtitles or "").lower() != "none",
        )
        self._awake = stack.enter_context(closing(Awake()))
        self._opened: tuple[Window, Screen] | None = None
        self._load: object = None
        self._complaint, self._has_no_display = "", False

    def run(self) -> None:
        playlist, failures = self._playlist, 0
        while not (playlist.stopped or (self._opened and self._opened[0].closing)):
            playlist.moved = False
            if (name := playlist.current) is None:
                if self._request.inputs and not self._complaint:
                    break
                self._wait_for_a_drop()
                continue
            try:
                with about(name):
                    self._play(open_film(name, self._request_for_the_current()))
            except UpscalerError as error:
                # Without a window nothing else would play either.
                if (len(playlist.names) == 1 and not playlist.dropped) or self._has_no_display:
                    raise
                failures += not playlist.dropped
                self._complain(str(error))
            playlist.index += not playlist.moved
        if failures:
            raise UpscalerError(f"{counted(failures, 'file')} could not be played")

    def _complain(self, message: str) -> None:
        log.warning("%s", message)
        self._settings.tell(message, NOTICE_SECONDS)
        self._complaint = message * self._playlist.dropped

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

    def _play(self, film: Film) -> None:
        request, settings = self._request, self._settings
        window, screen = self._window(film.framing.canvas())
        self._introduce(film)
        with ExitStack() as stack:
            (clock := Clock()).set_speed(settings.speed)
            playback = Playback(
                film.source,
                film.expectation,
                self._sound(film, clock, stack),
                clock,
                start=film.start,
                audio=film.audio,
                untimed=request.untimed,
                wake=window.wake,
            )
            stack.enter_context(closing(playback))
            if film.source.location.pipe:
                film.source.location.pipe.stop_keeping()
            wake = None if request.untimed else window.wake
            display = Display(
                screen, film.framing, request.engine, settings, playback, film.measure, wake
            )
            stack.enter_context(closing(display))
            controls = Controls(
                window,
                playback,
                display,
                settings,
                film.name,
                self._playlist,
                request.subtitle_encoding,
            )
            Loop(controls, self._awake, film.bookmark).run(self._tally)

    def _introduce(self, film: Film) -> None:
        settings, playlist = self._settings, self._playlist
        settings.subtitles, self._complaint = film.subtitles, ""
        # What was too slow for one kind of video may suit another.
        load = film.framing.usual.size, film.source.rate, film.expectation.scan
        if settings.method.automatic and load != self._load:
            settings.method = self._request.picture.method
        self._load = load
        if film.resumed:
            where = f"carrying on from {format_time(film.start)}"
            log.info("%s: %s; --start 0 plays it from the beginning", film.name, where)
            settings.tell(f"{where}; Home starts again", NOTICE_SECONDS)
        elif len(playlist.names) > 1:
            settings.tell(f"{playlist.index + 1}/{len(playlist.names)} {film.name}")

    def _sound(self, film: Film, clock: Clock, stack: ExitStack) -> Mixer | None:
        channels = [track.channels for track in film.source.of_kind("audio")]
        if (
            self._request.untimed
            or not channels
            or not (opened := open_speaker(clock, max(channels)))
        ):
            return None
        speaker, mixer = opened
        stack.enter_context(closing(speaker))
        mixer.volume, mixer.muted = self._settings.volume, self._settings.muted
        return mixer

    def _wait_for_a_drop(self) -> None:
        playlist = self._playlist
        window, screen = self._window(self._request.picture.size or EMPTY_WINDOW)
        window.set_title("drop a video here - upscaler")
        window.show_pointer(True)
        self._awake.keep(False)
        changed = True
        while not (playlist.stopped or playlist.moved or window.closing):
            if changed and min(window.size):
                screen.begin(window.size, Rectangle(0, 0, 0, 0))
                text = f"{self._complaint}\n{INVITATION}".strip()
                screen.draw_sprites([Overlay(window.size).panel(text)])
                window.show()
            changed = bool(events := window.events(IDLE_SECONDS))
            for event in events:
                if event.key == "q":
                    playlist.stop()
                elif event.key in ("f", "Esc"):
                    window.set_fullscreen(event.key == "f" and not window.fullscreen)
                elif films := films_among([Path(name) for name in event.paths]):
                    playlist.replace(films)
                elif event.paths:
                    self._complaint = "Subtitles need a film that is playing."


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
