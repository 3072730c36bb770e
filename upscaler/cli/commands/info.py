from dataclasses import replace
from typing import Annotated

from typer import Argument, Context, Option

from upscaler.cli import flags
from upscaler.cli.option_groups import with_option_groups
from upscaler.cli.output import print_json, print_table
from upscaler.options.transcode import TranscodeOptions


@with_option_groups(
    without=(
        "join",
        "start",
        "end",
        "crf",
        "preset",
        "encoder_options",
        "cluster",
        "keep_time",
        "overwrite",
    )
)
def info(
    *,
    context: Context,
    input: Annotated[
        str, Argument(metavar="INPUT", help="A file, a VIDEO_TS folder or an .iso image.")
    ],
    options: TranscodeOptions,
    format: Annotated[
        str, Option(metavar="EXTENSION", help="The kind of output to plan for.")
    ] = "mkv",
    json: flags.Json = False,
) -> None:
    """Say what a file or disc is, what would be done to it, and why."""

    from upscaler.jobs.describe import as_json, in_words
    from upscaler.jobs.job import plan_job
    from upscaler.jobs.request import Request
    from upscaler.media.failures import about

    options = replace(options, preferences=flags.track_preferences(context))
    request = Request.of(input, f"planned.{format.lstrip('.')}", options)
    with about(input):
        job = plan_job(request, always_estimate=True)
    if json:
        print_json(as_json(job))
    else:
        print_table(in_words(job))
