"""Playing one file, from opening its window to closing it."""

import logging
import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from upscaler.engines.choice import EngineChoice, warn_if_software
from upscaler.engines.gpu.screen import Screen
from upscaler.media.disc.files import disc_name
from upscaler.media.failures import about
from upscaler.media.read.condition_survey import survey_condition
from upscaler.media.read.open_source import open_source
from upscaler.media.read.picture_survey import survey
from upscaler.media.read.source import Source, Track
from upscaler.media.read.timeline import Kind
from upscaler.media.subtitles.cues import can_be_drawn
from upscaler.media.subtitles.files import add_side_tracks
from upscaler.media.write.plan_tracks import chosen
from upscaler.methods.method import Choice
from upscaler.methods.registry import BASELINE, parse_method
from upscaler.picture.time import format_time
from upscaler.player.awake import Awake
from upscaler.player.clock import Clock
from upscaler.player.controls import Controls
from upscaler.player.display import Display, Settings
from upscaler.player.playback import Playback
from upscaler.player.speaker import open_speaker
from upscaler.player.view import View
from upscaler.player.window import Window
from upscaler.scaling.framing import Framing
from upscaler.scaling.options import PictureOptions
from upscaler.system.host import precise_waits

TITLE_SECONDS = 0.25
POINTER_SECONDS = 2.0
log = logging.getLogger("upscaler")


@dataclass(frozen=True, kw_only=True)
class PlayRequest:
    input: str
    picture: PictureOptions
    engine: EngineChoice
    title: int | None
    start: int
    audio: str | None
    subtitles: str | None
    subtitle_files: list[str]
    subtitle_encoding: str | None
    compare: Choice | None
    fullscreen: bool
    untimed: bool


@dataclass
class Summary:
    frames_shown: int = 0
    frames_dropped: int = 0
    fps: float = 0.0


def _first_track(
    source: Source, kind: Kind, selection: str | None, heard: Track | None = None
) -> Track | None:
    """Without a selection: a subtitle file, else the track marked as the default, else the first
    sound."""
    usable = [
        t
        for t in chosen(source, kind, selection or "all")
        if (t.usable if kind == "audio" else can_be_drawn(t))
    ]
    files = [track for track in usable if track.index in source.side_files]
    marked = [track for track in usable if track.is_default]
    marked = files + sorted(marked, key=lambda track: not heard or track.language != heard.language)
    return next(iter(usable if selection else marked + usable * (kind == "audio")), None)


def play(request: PlayRequest, summary: Summary) -> None:
    """`summary` is filled in however playback ends."""
    methods = [method for method in (request.picture.method, request.compare) if method]
    engines = [request.engine.for_method(method) for method in methods]
    with ExitStack() as stack, about(request.input):
        source = open_source(request.input, request.title, thorough=False)
        # Captions are read apart from the picture, and a pipe cannot be read again.
        if source.location.pipe and source.side_data.pop("A53_CC", None):
            source.notes.append("closed captions cannot be shown from a pipe")
        search = not (source.location.title and request.title)
        add_side_tracks(source, request.subtitle_files, request.subtitle_encoding, search)
        for warning in source.warnings(bool(request.picture.aspect)):
            log.warning("%s", warning)
        source.require_start(request.start)
        seen = survey(source, request.picture)
        framing = Framing(
            request.picture,
            seen.format,
            seen.bars,
            source.is_compressed,
            hidden=source.hidden,
            live=True,
        )
        measure = partial(survey_condition, source, seen.expectation)
        # A pipe cannot be read again later, and a method that wants it should not start late.
        if source.location.pipe or any(method.wants_condition() for method in methods):
            framing = replace(framing, condition=measure())
        size = framing.canvas()
        # Files that were named come last, and the last of them is shown.
        named = str(len(source.of_kind("subtitle"))) if request.subtitle_files else None
        audio = _first_track(source, "audio", request.audio)
        settings = Settings(
            request.picture.method,
            request.compare or parse_method(BASELINE),
            View(request.picture.fit),
            split=request.compare is not None,
            subtitles=_first_track(source, "subtitle", request.subtitles or named, audio),
            forced_subtitles=(request.subtitles or "").lower() != "none",
        )

        window = stack.enter_context(closing(Window()))
        exact = request.untimed and request.picture.size
        window.open(exact or size, exact=request.untimed, synchronised=not request.untimed)
        window.set_fullscreen(request.fullscreen)
        screen = Screen(window.address_of)
        if "gpu" in (engine.backend for engine in engines):
            warn_if_software(screen.programs.device, any(engine.gpu_only for engine in engines))
        if request.engine.device is not None:
            log.warning("--device is ignored: a window uses the GPU that drives its display")

        clock, mixer = Clock(), None
        channels = [track.channels for track in source.of_kind("audio")]
        if channels and not request.untimed and (opened := open_speaker(clock, max(channels))):
            speaker, mixer = opened
            stack.enter_context(closing(speaker))
        playback = Playback(
            source,
            seen.expectation,
            mixer,
            clock,
            start=request.start,
            audio=audio,
            untimed=request.untimed,
            wake=window.wake,
        )
        stack.enter_context(closing(playback))
        if source.location.pipe:
            source.location.pipe.stop_keeping()
        path = Path(request.input)
        name = disc_name(path) if source.location.title else path.stem.lstrip("-") or "pipe"
        wake = None if request.untimed else window.wake
        display = Display(screen, framing, request.engine, settings, playback, measure, wake)
        stack.enter_context(closing(display))
        controls = Controls(window, playback, display, settings, name)
        with _interrupts_deferred(controls), precise_waits(), closing(Awake()) as awake:
            _run(controls, summary, awake)


@contextmanager
def _interrupts_deferred(controls: Controls) -> Iterator[None]:
    """An exception in one of glfw's callbacks is lost, so Ctrl-C ends the loop and is raised
    after."""
    received = []

    def note(number: int, _frame: object) -> None:
        received.append(number)
        controls.quitting = True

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


def _run(controls: Controls, summary: Summary, awake: Awake) -> None:
    window, playback, display = controls.window, controls.playback, controls.display
    drawn: object = None
    title_due = last_move = 0.0
    playing, last_shown = 0.0, None
    while not (controls.quitting or window.closing or playback.ended):
        events = window.events(playback.seconds_until_due())
        for event in events:
            controls.handle(event)
        awake.keep(not playback.paused)
        began, size = time.perf_counter(), window.size
        new_frame = playback.advance()
        parts = display.changing_parts()
        # A minimised window has no size.
        if playback.frame and min(size) and (new_frame or events or parts != drawn):
            if drawn is None and display.draw_poster(size):
                window.show()
            display.draw(size)
            if new_frame:
                display.pace.note(began)
            window.show()
            drawn = parts
        if new_frame:
            playback.shown += 1
            now = time.perf_counter()
            playing, last_shown = playing + now - (last_shown or now), now
            summary.frames_shown, summary.frames_dropped = display.shown, display.dropped
            summary.fps = max(display.shown - 1, 0) / playing if playing else 0.0
        last_shown = None if playback.paused else last_shown
        last_move = began if any(event.kind == "move" for event in events) else last_move
        if playback.frame and (began >= title_due or playback.paused):
            title_due = began + TITLE_SECONDS
            pace = "paused" if playback.paused else f"{display.pace.figures()[0]:.1f} fps"
            position = format_time(playback.clock.now())
            method = controls.settings.method.label
            window.set_title(f"{controls.name} - {method} - {position} - {pace} - upscaler")
            window.show_pointer(not window.fullscreen or began < last_move + POINTER_SECONDS)
