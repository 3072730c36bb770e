from typing import Annotated

from typer import Argument, Option

from upscaler.cli import options as o
from upscaler.cli.output import print_json, print_table
from upscaler.engines.choice import EngineChoice
from upscaler.methods.registry import DEFAULT
from upscaler.scaling.options import PictureOptions


def info(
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
    audio: o.Audio = "all",
    subtitles: o.Subtitles = "all",
    codec: o.Codec = None,
    format: Annotated[
        str, Option(metavar="EXTENSION", help="The kind of output to plan for.")
    ] = "mkv",
    backend: o.Backend = "auto",
    device: o.Device = None,
    threads: o.Threads = None,
    json: o.Json = False,
) -> None:
    """Say what a file or disc is, what would be done to it, and why."""
    picture = PictureOptions.parse(
        method, size, scale, fit, aspect, crop, fields, field_order, denoise
    )
    engine = EngineChoice(backend, device, threads)

    from upscaler.jobs.describe import as_json, in_words
    from upscaler.jobs.plan import plan_job
    from upscaler.jobs.request import Request
    from upscaler.media.read.open_source import about

    request = Request.parse(
        input,
        f"planned.{format.lstrip('.')}",
        picture,
        engine,
        title=title,
        audio=audio,
        subtitles=subtitles,
        codec=codec,
    )
    with about(input):
        job = plan_job(request)
    if json:
        print_json(as_json(job))
    else:
        print_table(in_words(job))
