import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from upscaler.cli import flags
from upscaler.cli.option_groups import with_option_groups
from upscaler.cli.output import plain, print_json, print_table, say
from upscaler.errors import UsageError
from upscaler.methods.registry import BASELINE, parse_method
from upscaler.options.transcode import TranscodeOptions
from upscaler.system.host import as_typed
from upscaler.system.safe_output import check_output, written_whole

DEFAULT_METHODS = ["nohalo", "restore"]
# Python and the kernels, which the estimate finds loaded or leaves out.
STARTING_SECONDS = 1.0
_OWN_OPTIONS = {"input", "method", "report", "overwrite", "json"}


def _command(context: Context, method: str) -> str:
    """The transcode with the same options."""
    name = context.params["input"]
    words = ["upscaler", "transcode", f"./{name}" if name.startswith("-") else name, "-m", method]
    for option in context.command.params:
        value = context.params.get(option.name or "")
        if option.name in _OWN_OPTIONS or value in (option.default, None, (), []):
            continue
        for each in value if isinstance(value, list | tuple) else [value]:
            text = f"{each:g}" if isinstance(each, float) else str(each)
            words += [option.opts[-1]] if each is True else [option.opts[-1], text]
    return as_typed(words)


@with_option_groups(without=("method", "join", "cluster", "keep_time", "overwrite"))
def preview(
    *,
    context: Context,
    input: Annotated[
        str, Argument(metavar="INPUT", help="A file, a VIDEO_TS folder or an .iso image.")
    ],
    method: flags.Methods = None,
    report: Annotated[
        str | None, Option(metavar="FILE.html", help="Write a page with frames under a slider.")
    ] = None,
    options: TranscodeOptions,
    format: Annotated[
        str, Option(metavar="EXTENSION", help="The kind of output to plan for.")
    ] = "mkv",
    overwrite: flags.Overwrite = False,
    json: flags.Json = False,
) -> None:
    """Try a transcode at a few places: its picture, time and size with each method."""
    texts = method or DEFAULT_METHODS
    methods = dict(zip(texts, flags.parse_methods(texts), strict=True))
    flags.check_report_name(report)
    if input == "-":
        raise UsageError("a preview looks across the whole video, so it cannot read a pipe")

    from upscaler.jobs.advice import job_warnings
    from upscaler.jobs.job import plan_job
    from upscaler.jobs.preview import estimate_job, pictures_at
    from upscaler.jobs.request import Request
    from upscaler.media.failures import about
    from upscaler.quality.preview_report import Estimate, as_table, page, shown_times

    if report:
        with about(report):
            check_output(Path(report), [Path(input)], overwrite)
    options = replace(options, preferences=flags.track_preferences(context))
    requests = {
        text: Request.of(
            input,
            f"planned.{format.lstrip('.')}",
            replace(options, picture=replace(options.picture, method=spec)),
        )
        for text, spec in methods.items()
    }
    estimates, warned = [], set[str]()
    for text, request in requests.items():
        say(f"{input}: trying {text} on {request.engine.describe()}")
        with about(input):
            began = time.perf_counter()
            job = plan_job(request)
            planning = time.perf_counter() - began
            for warning in (each for each in job_warnings(job) if each not in warned):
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
            f"and sizes are estimates for the whole job on {options.engine.describe()}."
        )
        baseline = {}
        if BASELINE not in methods:
            picture = replace(
                options.picture, method=parse_method(BASELINE), repair=(), denoise=None
            )
            request = Request.of(input, job.request.output, replace(options, picture=picture))
            with about(input):
                baseline = pictures_at(plan_job(request), shown_times(estimates))
        with about(report), written_whole(Path(report), overwrite) as draft:
            text = page(estimates, baseline, Path(input).absolute().name, summary)
            draft.write_text(text, encoding="utf-8", errors="replace")
        say(f"the page is {Path(report).absolute()}")
