from dataclasses import asdict
from typing import Annotated

from typer import Argument, Option

from upscaler.cli import flags as o
from upscaler.cli.option_groups import with_shared_flags
from upscaler.cli.output import print_json
from upscaler.engines.backend import BackendSpec
from upscaler.engines.gpu.devices import NO_BINDINGS, has_bindings
from upscaler.errors import UpscalerError
from upscaler.methods.registry import parse_method
from upscaler.picture.time import parse_time
from upscaler.scaling.options import PictureOptions


@with_shared_flags()
def play(
    *,
    inputs: Annotated[
        list[str] | None,
        Argument(metavar="[INPUT]...", help="Files, discs or folders; none for an empty window."),
    ] = None,
    picture: PictureOptions,
    title: o.Title = None,
    start: o.Start = None,
    audio: Annotated[
        str | None, Option(metavar="TRACK", help="A number, a language or none.")
    ] = None,
    subtitles: Annotated[str | None, Option(metavar="TRACK", help="As --audio.")] = None,
    subtitle_files: o.SubtitleFiles = None,
    subtitle_encoding: o.SubtitleEncoding = None,
    compare: Annotated[
        str | None, Option(metavar="METHOD", help="Start split, with this method on the left.")
    ] = None,
    fullscreen: Annotated[
        bool,
        Option("--fullscreen/--no-fullscreen", show_default=False, help="Start in full screen."),
    ] = False,
    untimed: Annotated[
        bool,
        Option(
            "--untimed/--no-untimed",
            show_default=False,
            help="Show every frame, silently, as fast as possible.",
        ),
    ] = False,
    engine: BackendSpec,
    json: o.Json = False,
) -> None:
    """Play video in HD in a window. Press ? there for the keys."""
    compare_method = None if compare is None else parse_method(compare)
    position = None if start is None else parse_time(start or 0)

    if not has_bindings():
        raise UpscalerError(f"{NO_BINDINGS}; `upscaler transcode` works without it")

    from upscaler.media.subtitles.code_pages import check_encoding
    from upscaler.player import loop, session
    from upscaler.player.playback import item

    request = item.PlayRequest(
        inputs=inputs or [],
        picture=picture,
        engine=engine,
        title=title,
        start=position,
        audio=audio,
        subtitles=subtitles,
        subtitle_files=subtitle_files or [],
        subtitle_encoding=subtitle_encoding and check_encoding(subtitle_encoding),
        compare=compare_method,
        fullscreen=fullscreen,
        untimed=untimed,
    )
    summary = loop.Summary()
    try:
        session.play(request, summary)
    finally:
        if json and summary.frames_shown:
            print_json(asdict(summary))
        elif summary.frames_shown:
            print(
                f"{summary.frames_shown} frames shown, {summary.frames_dropped} "
                f"dropped, {summary.fps:.1f} fps"
            )
