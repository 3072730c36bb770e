from dataclasses import asdict
from typing import Annotated

from typer import Argument, Option

from upscaler.cli import options as o
from upscaler.cli.output import print_json
from upscaler.engines.choice import EngineChoice
from upscaler.methods.registry import DEFAULT, parse_method
from upscaler.picture.time import parse_time
from upscaler.scaling.options import PictureOptions


def play(
    input: Annotated[
        str, Argument(metavar="INPUT", help="A file, a VIDEO_TS folder or an .iso image.")
    ],
    method: o.Method = DEFAULT,
    size: o.Size = None,
    scale: o.Scale = None,
    fit: o.Fit = "contain",
    aspect: o.Aspect = None,
    crop: o.Crop = None,
    fields: o.Fields = "auto",
    field_order: o.FieldOrder = "auto",
    denoise: o.Denoise = None,
    title: o.Title = None,
    start: o.Start = None,
    audio: Annotated[
        str | None, Option(metavar="TRACK", help="A number, a language or none.")
    ] = None,
    subtitles: Annotated[str | None, Option(metavar="TRACK", help="As --audio.")] = None,
    compare: Annotated[
        str | None, Option(metavar="METHOD", help="Start split, with this method on the left.")
    ] = None,
    fullscreen: Annotated[bool, Option("--fullscreen", help="Start in full screen.")] = False,
    untimed: Annotated[
        bool, Option("--untimed", help="Show every frame, silently, as fast as possible.")
    ] = False,
    backend: o.Backend = "auto",
    device: o.Device = None,
    threads: o.Threads = None,
    json: o.Json = False,
) -> None:
    """Play video in HD in a window. Press ? there for the keys."""
    picture = PictureOptions.parse(
        method, size, scale, fit, aspect, crop, fields, field_order, denoise
    )
    engine = EngineChoice(backend, device, threads)
    rival = None if compare is None else parse_method(compare)
    position = parse_time(start or 0)

    from upscaler.player import loop

    request = loop.PlayRequest(
        input, picture, engine, title, position, audio, subtitles, rival, fullscreen, untimed
    )
    summary = loop.Summary()
    try:
        loop.play(request, summary)
    finally:
        if json and summary.frames_shown:
            print_json(asdict(summary))
        elif summary.frames_shown:
            print(
                f"{summary.frames_shown} frames shown, {summary.frames_dropped} "
                f"dropped, {summary.fps:.1f} fps"
            )
