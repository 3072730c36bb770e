from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from upscaler.cli import flags
from upscaler.cli.batch import report_batch, run_batch
from upscaler.cli.option_groups import with_option_groups
from upscaler.cli.output import plain, print_json, print_table, say
from upscaler.cli.progress import BatchProgress, showing_progress
from upscaler.errors import UsageError
from upscaler.options.transcode import TranscodeOptions

if TYPE_CHECKING:
    from upscaler.jobs.batch.planning import BatchEntry
    from upscaler.jobs.batch.title_selector import TitleSelector
    from upscaler.jobs.request import Request


@with_option_groups(without=("title",))
def transcode(
    *,
    context: Context,
    inputs: Annotated[
        list[str], Argument(metavar="INPUT...", help="Files, discs, folders, or - for a pipe.")
    ],
    output: Annotated[
        str | None,
        Option(
            "-o",
            "--output",
            metavar="OUTPUT",
            help="A file, a folder, or - for Y4M; by default beside the input.",
        ),
    ] = None,
    options: TranscodeOptions,
    title: Annotated[
        str | None,
        Option(
            metavar="N|1,3-5|all|episodes", help="Of a disc or a broadcast; the film by default."
        ),
    ] = None,
    format: Annotated[
        str | None, Option(metavar="EXTENSION", help="Unless -o names a file; mkv by default.")
    ] = None,
    keep_folders: Annotated[
        bool,
        Option(
            "--keep-folders/--no-keep-folders",
            show_default=False,
            help="In the folder after -o, repeat the inputs' subfolders.",
        ),
    ] = False,
    dry_run: Annotated[
        bool,
        Option(
            "--dry-run/--no-dry-run", show_default=False, help="Print the plan and write nothing."
        ),
    ] = False,
    json: flags.Json = False,
) -> None:
    """Convert video to HD. The same command resumes an interrupted job."""
    if "" in (*inputs, output):
        # It would be taken for the current folder.
        raise UsageError("'' is not a file name")
    if json and output == "-":
        raise UsageError("-o - and --json both need standard output")

    from upscaler.jobs.batch import planning
    from upscaler.jobs.batch.naming import label_for, remember
    from upscaler.jobs.batch.title_selector import TitleSelector
    from upscaler.jobs.request import Request
    from upscaler.media.disc.video_ts import is_disc

    titles = TitleSelector.parse(title)
    first = Path(inputs[0])
    are_several = len(inputs) > 1 or (first.is_dir() and not is_disc(first))
    if options.source.subtitle_files and are_several and not options.source.join:
        raise UsageError(
            "--subtitle-file goes with one input; for several, put the files beside them"
        )
    label = label_for(options.picture)
    if options.source.join:
        entries, several = [_joined(inputs, output, titles, format, label, dry_run)], False
    else:
        entries, several = _entries(inputs, output, titles, format, label, keep_folders)
    options = replace(options, preferences=flags.track_preferences(context, several))
    request = Request.of(entries[0].input, entries[0].output, options)

    batch = BatchProgress(entries, options.overwrite) if len(entries) > 1 else None

    def work(entry: planning.BatchEntry) -> dict[str, object]:
        each = replace(
            request,
            input=entry.input,
            output=entry.output,
            parts=entry.parts,
            source=replace(request.source, title=entry.title),
        )
        if dry_run:
            return _plan(each, json)
        return _convert(each, json, batch and batch.begin(entry))

    if several:
        report_batch(run_batch(entries, work, options.overwrite, dry_run), json)
        return
    if output is None and not dry_run:
        remember({entries[0].output: entries[0].input})
    result = work(entries[0])
    if json:
        print_json(result)


def _joined(
    inputs: list[str],
    output: str | None,
    titles: "TitleSelector",
    format: str | None,
    label: str,
    dry_run: bool,
) -> "BatchEntry":
    from upscaler.jobs.batch import planning

    entry = planning.plan_joined(inputs, output, titles, label, (format or "mkv").lstrip("."))
    planning.check_format(entry.output, format)
    if output and planning.is_folder_name(output) and not dry_run:
        Path(output).mkdir(parents=True, exist_ok=True)
    return entry


def _entries(
    inputs: list[str],
    output: str | None,
    titles: "TitleSelector",
    format: str | None,
    label: str,
    keep_folders: bool,
) -> tuple[list["BatchEntry"], bool]:
    """Name each input's output, and tell whether they are a batch, even of one."""
    from upscaler.jobs.batch import planning
    from upscaler.media.disc.video_ts import is_disc

    first, extension = Path(inputs[0]), (format or "mkv").lstrip(".")
    several = len(inputs) > 1 or titles.is_several
    if output is None:
        if "-" in inputs:
            raise UsageError("a pipe has no name to give its output; add -o")
        several |= first.is_dir() and not is_disc(first)
        return planning.plan_beside(inputs, titles, label, extension), several
    several |= planning.is_folder_name(output)
    several |= first.is_dir() and not (is_disc(first) and (Path(output).suffix or output == "-"))
    if several and "-" in (*inputs, output):
        raise UsageError("a pipe takes one input and one output")
    if several:
        return planning.plan_batch(inputs, output, titles, extension, keep_folders), True
    planning.check_format(output, format)
    return [planning.BatchEntry(inputs[0], output, titles.only)], False


def _plan(request: "Request", json: bool) -> dict[str, object]:
    from upscaler.jobs.describe import as_json, in_words
    from upscaler.jobs.transcode import prepare

    job = prepare(request, dry_run=True)
    if not json:
        print_table([*in_words(job), ("Write", request.output)])
    return {
        "input": request.input,
        "output": request.output,
        "status": "planned",
        "plan": as_json(job),
    }


def _convert(request: "Request", json: bool, batch: BatchProgress | None) -> dict[str, object]:
    from upscaler.jobs.transcode import can_be_resumed, run

    try:
        with showing_progress(batch) as progress:
            outcome = run(request, progress)
    except KeyboardInterrupt:
        if batch or can_be_resumed(request):
            say("what is finished is kept; the same command carries on from there")
        elif request.output != "-":
            say("nothing was finished yet; the same command starts again")
        raise
    width, height = size = outcome.job.output.encoding.format.size
    if not json and request.output != "-":
        print(
            plain(f"{request.output}: {outcome.frames} frames of {size} at {outcome.fps:.1f} fps")
        )
    return {
        "input": request.input,
        "output": request.output,
        "status": "done",
        "width": width,
        "height": height,
        "frames": outcome.frames,
        "fps": outcome.fps,
        "resumed_frames": outcome.resumed_frames,
        "damaged_frames": outcome.damaged_frames,
        "mismatches": [mismatch._asdict() for mismatch in outcome.mismatches],
    }
