"""One window, from its opening to its closing, and the files that play in it."""

import logging
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import wait
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

from upscaler.engines.backend import warn_if_software
from upscaler.engines.gpu.screen import Screen
from upscaler.errors import UpscalerError, UsageError, counted
from upscaler.inputs.joining import parts_in
from upscaler.media.failures import about
from upscaler.media.read.source import Source
from upscaler.media.subtitles.cues import can_be_drawn
from upscaler.methods.registry import BASELINE, parse_method
from upscaler.options.play import PlayOptions
from upscaler.picture.frame import Rectangle, Size
from upscaler.picture.time import format_time
from upscaler.player.audio.mixer import Mixer
from upscaler.player.audio.output import open_audio_output
from upscaler.player.input.commands import Commands
from upscaler.player.input.keys import WINDOW_KEYS, key_help, run_key
from upscaler.player.input.window_commands import WindowCommands
from upscaler.player.loop import Loop
from upscaler.player.platform.awake import ScreenSaverInhibitor
from upscaler.player.platform.window import Window
from upscaler.player.playback.clock import Clock
from upscaler.player.playback.item import PlaylistItem, open_item
from upscaler.player.playback.playback import Playback
from upscaler.player.playback.playlist import Playlist, inputs_among, inputs_in
from upscaler.player.playback.switch import BackgroundSwitch
from upscaler.player.state import NOTICE_SECONDS, PlayerState, Settable
from upscaler.player.statistics import FrameCounter, Summary
from upscaler.player.ui.overlay import Overlay
from upscaler.player.video.display import Display
from upscaler.player.video.view import View
from upscaler.system.host import ENDING_SIGNALS, precise_waits
from upscaler.system.thread_pool import in_background

EMPTY_WINDOW = Size(1280, 720)
INVITATION = "Drop a video, a folder or a disc here."
FIRST_RUN = "The first run takes longer, since it compiles code for this machine."
IDLE_SECONDS, POLL_SECONDS = 0.2, 0.02
# So long a file may take to open, before the window says so. The first gives it its size.
SECONDS_WITHOUT_NOTICE = 1.5

log = logging.getLogger("upscaler")


def play_inputs(inputs: list[str], options: PlayOptions, summary: Summary) -> None:
    """Play files, discs and folders in one window. `summary` is filled in however that ends."""
    playlist = Playlist(inputs_in(inputs))
    if options.source.join and playlist.names:
        parts = parts_in(playlist.names, lambda _: [options.source.title])
        playlist = Playlist([parts[0].name], parts=parts)
    if len(playlist.names) > 1 and (options.source.subtitle_files or "-" in playlist.names):
        raise UsageError("a pipe and --subtitle-file each go with one input")
    with ExitStack() as stack:
        PlayerSession(options, playlist, FrameCounter(summary), stack).run()


def _set_by_flags(options: PlayOptions) -> set[Settable]:
    """Languages from config.toml are only preferences, which a film's own choice overrules."""
    given: dict[Settable, object] = {
        "audio": options.audio and "audio" not in options.preferences,
        "subtitles": options.source.subtitle_files
        or (options.subtitles and "subtitles" not in options.preferences),
        "audio delay": options.correction.audio_delay,
        "volume": options.volume is not None,
    }
    return {name for name, is_given in given.items() if is_given}


class PlayerSession:
    """Owns the window and the state, and builds a playback, a display and a loop for each file."""

    def __init__(
        self, options: PlayOptions, playlist: Playlist, counter: FrameCounter, stack: ExitStack
    ) -> None:
        self._options = options
        self._playlist = playlist
        self._counter = counter
        self._stack = stack
        self._began_empty = not playlist.names
        self._engines = [options.engine.for_method(method) for method in options.methods]
        self._state = PlayerState(
            method=options.picture.method,
            compare_method=options.compare or parse_method(BASELINE),
            view=View(options.picture.fit),
            picture=options.picture,
            volume=100 if options.volume is None else options.volume,
            set_by_viewer=_set_by_flags(options),
            subtitle_scale=options.source.subtitle_scale,
            audio_delay=options.correction.audio_delay,
            split=options.compare is not None,
            forced_subtitles=(options.subtitles or "").lower() != "none",
        )
        self._inhibitor = stack.enter_context(closing(ScreenSaverInhibitor()))
        self._window: tuple[Window, Screen] | None = None
        self._window_failed = self._awaits_its_size = self._has_played = False
        self._next_item: PlaylistItem | None = None
        """The current file, if it was opened while the last one played."""
        self._workload: object = None
        self._drop_error = ""
        """Why the last dropped file did not play. The window stays open to say so."""

    def run(self) -> None:
        playlist = self._playlist
        failures = set()
        while not self._is_over:
            playlist.moved = False
            if (name := playlist.current) is None:
                if not (self._began_empty or self._drop_error):
                    break
                self._wait_for_a_drop()
                continue
            try:
                with about(name):
                    item, self._next_item = self._next_item, None
                    if item := item or self._opened_with_a_live_window(name):
                        self._play(item)
            except UpscalerError as error:
                # Without a window nothing else would play either.
                if (len(playlist.names) == 1 and not playlist.dropped) or self._window_failed:
                    raise
                log.warning("%s", error)
                self._state.show_osd(str(error), NOTICE_SECONDS)
                if playlist.dropped:
                    self._drop_error = str(error)
                else:
                    failures.add(name)
                playlist.pass_over()
            else:
                if not playlist.moved:
                    playlist.advance()
        if failures:
            raise UpscalerError(f"{counted(len(failures), 'file')} could not be played")

    @property
    def _is_over(self) -> bool:
        return self._playlist.stopped or bool(self._window and self._window[0].closing)

    def _open_current(self, playlist: Playlist) -> PlaylistItem:
        """Any thread may call it."""
        name = playlist.names[playlist.index]
        with about(name):
            return open_item(name, self._options_for(playlist), playlist.parts)

    def _options_for(self, playlist: Playlist) -> PlayOptions:
        """Drop or loosen the options that were meant for one input on the command line."""
        options, state = self._options, self._state
        picture = state.picture
        if state.repairs is not None:
            picture = replace(picture, repair="auto" if state.repairs == "found" else state.repairs)
        options = replace(options, picture=picture)
        # A file that lacks the wanted tracks should still play.
        if len(playlist.names) > 1 or playlist.dropped or playlist.title:
            options = replace(options, preferences=frozenset({"audio", "subtitles"}))
        # `--start` is for the first file; in a window that began empty, for every drop.
        if self._has_played and not self._began_empty:
            options = replace(options, start=None)
        # `--title` and `--subtitle-file` do not fit another disc or title.
        if (playlist.dropped and not self._began_empty) or playlist.title:
            source = replace(options.source, title=playlist.title, subtitle_files=())
            options = replace(options, source=source)
        return options

    def _opened_with_a_live_window(self, name: str) -> PlaylistItem | None:
        """Open the current file. None if the viewer went elsewhere in the meantime."""
        playlist = self._playlist
        if self._options.untimed:
            return self._open_current(playlist)
        work = in_background(self._open_current, replace(playlist))
        if not wait([work], SECONDS_WITHOUT_NOTICE).done:
            self._awaits_its_size |= not self._window
            window, _ = self._open_window(self._options.picture.size or EMPTY_WINDOW)
            window.set_title(f"upscaler: opening {Path(name).name}")
            notice = f"Opening {Path(name).name}" + ("" if self._has_played else f"\n{FIRST_RUN}")
            self._show_notice(lambda: notice, work.done, POLL_SECONDS)
        return None if playlist.moved or self._is_over else work.result()

    def _open_window(self, size: Size) -> tuple[Window, Screen]:
        """Return the window. It is opened at this size if there is none yet."""
        if self._window:
            return self._window
        options, stack = self._options, self._stack
        if options.untimed and options.picture.size:
            size = options.picture.size
        try:
            window = stack.enter_context(closing(Window()))
            window.open(size, exact=options.untimed, synchronised=not options.untimed)
            window.set_fullscreen(options.fullscreen)
            screen = Screen(window.address_of)
        except Exception:
            self._window_failed = True
            raise
        self._window = window, screen
        stack.enter_context(_interrupts_deferred(self._playlist))
        stack.enter_context(precise_waits())
        if any(engine.backend == "gpu" for engine in self._engines):
            gpu_only = any(engine.gpu_only for engine in self._engines)
            warn_if_software(screen.programs.device, gpu_only)
        if options.engine.device is not None:
            log.warning("--device is ignored: a window uses the GPU that drives its display")
        return self._window

    def _play(self, item: PlaylistItem) -> None:
        options, state, source = self._options, self._state, item.opened.source
        window, screen = self._open_window(item.opened.setup.canvas_size())
        if self._awaits_its_size:
            window.resize(item.opened.setup.canvas_size())
        self._awaits_its_size, self._has_played = False, True
        self._introduce(item)
        opened, audio = item.opened, item.audio
        if state.audio_choice:
            audio = state.audio_choice.among(
                [t for t in source.of_kind("audio") if t.usable], audio
            )
        with ExitStack() as stack:
            clock = Clock()
            clock.set_speed(state.speed)
            playback = Playback(
                opened.video,
                self._open_audio(source, clock, stack),
                clock,
                start=item.start,
                audio=audio,
                untimed=options.untimed,
                wake=window.wake,
            )
            stack.enter_context(closing(playback))
            if source.location.pipe:
                source.location.pipe.stop_keeping()
            wake = None if options.untimed else window.wake
            display = Display(window, screen, opened, options.engine, state, playback, wake)
            stack.enter_context(closing(display))
            commands = Commands(
                window=window,
                playlist=self._playlist,
                state=state,
                playback=playback,
                display=display,
                item=item,
                options=options,
                switch=BackgroundSwitch(self._playlist, self._open_current, window.wake),
                key_list=key_help(),
                repair_survey=item.repair_survey,
            )
            Loop(commands, self._inhibitor, item.bookmark).run(self._counter)
            self._next_item = commands.switch.opened

    def _introduce(self, item: PlaylistItem) -> None:
        state, playlist, opened = self._state, self._playlist, item.opened
        state.menu.close()
        state.unpin_resolution()
        state.dragging = state.seek_target = None
        if item.resumed and item.bookmark and (choices := item.bookmark.recall_choices()):
            state.recall(choices)
        state.subtitles = item.subtitles
        if state.subtitle_choice:
            tracks = list(filter(can_be_drawn, opened.source.of_kind("subtitle")))
            state.subtitles = state.subtitle_choice.among(tracks, item.subtitles)
        self._drop_error = ""
        # What was too slow for one kind of video may suit another.
        size = opened.setup.source_format.size
        workload = size, opened.source.timing.rate, opened.video.cadence.scan
        if state.method.automatic and workload != self._workload:
            state.method = self._options.picture.method
        self._workload = workload
        if item.resumed:
            where = f"carrying on from {format_time(item.start)}"
            log.info("%s: %s; --start 0 plays it from the beginning", item.name, where)
            state.show_osd(f"{where}; Home starts again", NOTICE_SECONDS)
        elif len(playlist.names) > 1:
            state.show_osd(f"{playlist.index + 1}/{len(playlist.names)} {item.name}")

    def _open_audio(self, source: Source, clock: Clock, stack: ExitStack) -> Mixer | None:
        channels = [track.channels for track in source.of_kind("audio")]
        if self._options.untimed or not channels:
            return None
        if not (opened := open_audio_output(clock, max(channels))):
            return None
        device, mixer = opened
        stack.enter_context(closing(device))
        mixer.volume = self._state.volume
        mixer.muted = self._state.muted
        mixer.delay = self._state.audio_delay
        mixer.side = self._options.correction.side
        return mixer

    def _wait_for_a_drop(self) -> None:
        window, _ = self._open_window(self._options.picture.size or EMPTY_WINDOW)
        window.set_title("drop a video here - upscaler")
        self._inhibitor.keep(False)
        self._show_notice(
            lambda: f"{self._drop_error}\n{INVITATION}".strip(), lambda: False, IDLE_SECONDS
        )

    def _show_notice(
        self, text: Callable[[], str], is_done: Callable[[], bool], seconds: float
    ) -> None:
        """Keep a window with no picture alive, until that or the viewer ends the wait."""
        playlist, (window, screen) = self._playlist, self._open_window(EMPTY_WINDOW)
        window.show_pointer(True)
        commands = WindowCommands(window, playlist, self._state)
        changed = True
        while not (self._is_over or playlist.moved or is_done()):
            if changed and min(window.size):
                screen.begin(window.size, Rectangle(0, 0, 0, 0))
                screen.draw_sprites([Overlay(window.size, window.scale).notice(text())])
                window.show()
            changed = False
            for event in window.events(seconds):
                changed = True
                if event.kind == "key":
                    run_key(event.key, WINDOW_KEYS, commands)
                elif inputs := inputs_among([Path(name) for name in event.paths]):
                    playlist.replace(inputs)
                elif event.paths:
                    self._drop_error = "Subtitles need a video that is playing."


@contextmanager
def _interrupts_deferred(playlist: Playlist) -> Iterator[None]:
    """Let a signal end the loop, and raise it after: an exception in a glfw callback is lost."""
    received = []

    def note(number: int, _frame: object) -> None:
        received.append(number)
        playlist.stop()

    ours = [
        n
        for n in ENDING_SIGNALS
        if signal.getsignal(n) in (signal.default_int_handler, signal.SIG_DFL)
    ]
    handlers = [signal.getsignal(number) for number in ours]
    try:
        for number in ours:
            signal.signal(number, note)
        yield
    finally:
        for number, handler in zip(ours, handlers, strict=True):
            signal.signal(number, handler)
    if received:
        raise KeyboardInterrupt
