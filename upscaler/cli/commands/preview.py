import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from upscaler.cli import flags as o
from upscaler.cli.option_groups import Keywords, with_shared_flags
from upscaler.cli.output import plain, print_json, print_table, say
from upscaler.engines.backend import BackendSpec
from upscaler.errors import UsageError
from upscaler.methods.registry import parse_method
from upscaler.scaling.options import PictureOptions
from upscaler.system.host import as_typed
from upscaler.system.safe_output import check_output, written_whole

DEFAULT_METHODS = ["nohalo", "restore"]
# Python and the kernels, which the trial finds loaded or leaves out.
STARTING_SECONDS = 1.0
_OWN_OPTIONS = {"input", "method", "report", "overwrite", "json"}


def _command(context: Context, method: str) -> str:
    """The transcode with the same options."""
    name = context.params["input"]
    words = ["upscaler", "transcode", "./" * name.startswith("-") + name, "-m", method]
    for option in context.command.params:
        value = context.params.get(option.name or "")
        if option.name in _OWN_OPTIONS or value in (option.default, None, (), []):
            continue
        for each in value if isinstance(value, list | tuple) else [value]:
            text = f"{each:g}" if isinstance(each, float) else str(each)
            words += [option.opts[-1], text][: 1 if each is True else 2]
    return as_typed(words)


@with_shared_flags(without=("method",))
def preview(
    *,
    context: Context,
    input: Annotated[
        str, Argument(metavar="INPUT", help="A file, a VIDEO_TS folder or an .iso image.")
    ],
    method: o.Methods = None,
    report: Annotated[
        str | None, Option(metavar="FILE.html", help="Write a page with frames under a slider.")
    ] = None,
    picture: PictureOptions,
    title: o.Title = None,
    start: o.Start = None,
    end: o.End = None,
    tracks: Keywords,
    encoder: Keywords,
    format: Annotated[
        str, Option(metavar="EXTENSION", help="The kind of output to plan for.")
    ] = "mkv",
    engine: BackendSpec,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Try a transcode at a few places: its picture, time and size with each method."""
    methods = {text: parse_method(text) for text in method or DEFAULT_METHODS}
    o.check_report_name(report)
    if input == "-":
        raise UsageError("a preview looks across the whole video, so it cannot read a pipe")

    from upscaler.jobs.job import plan_job
    from upscaler.jobs.preview import estimate_job
    from upscaler.jobs.request import Request
    from upscaler.media.failures import about
    from upscaler.quality.preview_report import Estimate, as_table, page

    if report:
        with about(report):
            check_output(Path(report), [Path(input)], overwrite)
    requests = {
        text: Request.parse(
            input,
            f"planned.{format.lstrip('.')}",
            replace(picture, method=choice),
            engine,
            title=title,
            start=start,
            end=end,
            **tracks,
            **encoder,
        )
        for text, choice in methods.items()
    }
    estimates, warned = [], set[str]()
    for text, request in requests.items():
        say(f"{input}: trying {text} on {request.engine.describe()}")
        with about(input):
            began = time.perf_counter()
            job = plan_job(request)
            planning = time.perf_counter() - began
            for warning in (each for each in job.warnings() if each not in warned):
                warned.add(warning)
                say(f"warning: {warning}")
            cost = estimate_job(job)
        cost.seconds += planning + STARTING_SECONDS
        estimates.append(Estimate(text, _command(context, text), cost))
    if json:
        print_json(
            [
                {
                    "method": e.method,
                    "seconds": e.cost.seconds,
                    "bytes": e.cost.bytes,
                    "command": e.command,
                }
                for e in estimates
            ]
        )
    else:
        print_table(as_table(estimates), right_from=1)
        print("", *(plain(estimate.command) for estimate in estimates), sep="\n")
    if report:
        encoding = job.output.encoding
        summary = (
            f"{job.setup.visible.size} to {encoding.format.size} with {encoding.encoder}. Times "
            f"and sizes are estimates for the whole job on {engine.describe()}."
        )
        with about(report), written_whole(Path(report), overwrite) as draft:
            text = page(estimates, Path(input).absolute().name, summary)
            draft.write_text(text, encoding="utf-8", errors="replace")
