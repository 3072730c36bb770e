from typing import Annotated

from typer import Argument, Option

from upscaler.cli import flags as o
from upscaler.cli.option_groups import Keywords, with_shared_flags
from upscaler.cli.output import print_json, print_table
from upscaler.engines.backend import BackendSpec
from upscaler.scaling.options import PictureOptions


@with_shared_flags()
def info(
    *,
    input: Annotated[
        str, Argument(metavar="INPUT", help="A file, a VIDEO_TS folder or an .iso image.")
    ],
    picture: PictureOptions,
    title: o.Title = None,
    tracks: Keywords,
    codec: o.Codec = None,
    format: Annotated[
        str, Option(metavar="EXTENSION", help="The kind of output to plan for.")
    ] = "mkv",
    engine: BackendSpec,
    json: o.Json = False,
) -> None:
    """Say what a file or disc is, what would be done to it, and why."""

    from upscaler.jobs.describe import as_json, in_words
    from upscaler.jobs.job import plan_job
    from upscaler.jobs.request import Request
    from upscaler.media.failures import about

    request = Request.parse(
        input,
        f"planned.{format.lstrip('.')}",
        picture,
        engine,
        title=title,
        codec=codec,
        **tracks,
    )
    with about(input):
        job = plan_job(request, measuring=True, to_run=False)
    if json:
        print_json(as_json(job))
    else:
        print_table(in_words(job))
