from dataclasses import asdict, replace
from typing import Annotated

from typer import Argument, Context

from upscaler.cli import flags
from upscaler.cli.option_groups import with_option_groups
from upscaler.cli.output import print_json
from upscaler.engines.gpu.devices import NO_BINDINGS, has_bindings
from upscaler.errors import UpscalerError
from upscaler.options.play import PlayOptions


@with_option_groups()
def play(
    *,
    context: Context,
    inputs: Annotated[
        list[str] | None,
        Argument(metavar="[INPUT]...", help="Files, discs or folders; none for an empty window."),
    ] = None,
    options: PlayOptions,
    json: flags.Json = False,
) -> None:
    """Play video in HD in a window. Press ? there for the keys."""
    if not has_bindings():
        raise UpscalerError(f"{NO_BINDINGS}; `upscaler transcode` works without it")

    from upscaler.player.session import play_inputs
    from upscaler.player.statistics import Summary

    options = replace(options, preferences=flags.track_preferences(context))
    summary = Summary()
    try:
        play_inputs(inputs or [], options, summary)
    finally:
        if json and summary.frames_shown:
            print_json(asdict(summary))
        elif summary.frames_shown:
            print(
                f"{summary.frames_shown} frames shown, {summary.frames_dropped} "
                f"dropped, {summary.fps:.1f} fps"
            )
