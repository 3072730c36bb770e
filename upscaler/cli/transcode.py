from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from upscaler.cli import options as o
from upscaler.cli.batch import report_batch, run_batch
from upscaler.cli.output import plain, print_json, print_table
from upscaler.cli.progress import showing_progress
from upscaler.cli.shared_flags import with_shared_flags
from upscaler.engines.choice import EngineChoice
from upscaler.errors import UsageError
from upscaler.scaling.options import PictureOptions

if TYPE_CHECKING:
    from upscaler.jobs.request import Request


@with_shared_flags()
def transcode(
    *,
    inputs: Annotated[
        list[str], Argument(metavar="INPUT...", help="Files, discs, folders, or - for a pipe.")
    ],
    output: Annotated[
        str,
        Option(
            "-o", "--output", metavar="OUTPUT", help="A file, a folder for several, or - for Y4M."
        ),
    ],
    picture: PictureOptions,
    title: Annotated[
        str | None,
        Option(
            metavar="N|1,3-5|all|episodes", help="Of a disc or a broadcast; the film by default."
        ),
    ] = None,
    start: o.Start = None,
    end: Annotated[str | None, Option(metavar="TIME", help="Where to stop.")] = None,
    audio: o.Audio = "all",
    subtitles: o.Subtitles = "all",
    subtitle_files: o.SubtitleFiles = None,
    subtitle_encoding: o.SubtitleEncoding = None,
    burn: o.Burn = None,
    audio_codec: o.AudioCodec = "auto",
    audio_bitrate: o.AudioBitrate = None,
    stereo: o.Stereo = False,
    codec: o.Codec = None,
    crf: Annotated[
        float | None, Option(metavar="N", help="Quality; lower is better. 18 for h264.")
    ] = None,
    preset: Annotated[
        str | None, Option(metavar="NAME", help="Encoder speed: ultrafast to veryslow.")
    ] = None,
    encoder_option: Annotated[
        list[str] | None,
        Option("-e", "--encoder-option", metavar="KEY=VALUE", help="An FFmpeg encoder option."),
    ] = None,
    format: Annotated[
        str | None, Option(metavar="EXTENSION", help="What to write into a folder; mkv by default.")
    ] = None,
    engine: EngineChoice,
    cluster: Annotated[
        str | None, Option(metavar="ADDRESS|local", help="Run on a Dask cluster.")
    ] = None,
    keep_time: Annotated[
        bool, Option("--keep-time", help="Give the output its source's file time.")
    ] = False,
    overwrite: o.Overwrite = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Print the plan and write nothing.")] = False,
    json: o.Json = False,
) -> None:
    """Convert video to HD. The same command resumes an interrupted job."""
    if json and output == "-":
        raise UsageError("-o - and --json both need standard output")

    from upscaler.jobs import batch
    from upscaler.jobs.request import Request
    from upscaler.jobs.title_choice import TitleChoice

    titles = TitleChoice.parse(title)
    several = len(inputs) > 1 or titles.is_several or batch.is_folder_name(output)
    first = Path(inputs[0])
    several |= first.is_dir() and not (
        batch.is_disc(first) and (Path(output).suffix or output == "-")
    )
    if several and "-" in (*inputs, output):
        raise UsageError("a pipe takes one input and one output")
    if subtitle_files and (len(inputs) > 1 or (first.is_dir() and not batch.is_disc(first))):
        raise UsageError(
            "--subtitle-file goes with one input; for several, put the files beside them"
        )
    items = [batch.Item(inputs[0], output, titles.only)]
    if several:
        items = batch.plan_batch(inputs, output, titles, (format or "mkv").lstrip("."))
    else:
        batch.check_format(output, format)
    request = Request.parse(
        items[0].input,
        items[0].output,
        picture,
        engine,
        title=titles.only,
        start=start,
        end=end,
        audio=audio,
        subtitles=subtitles,
        subtitle_files=subtitle_files or (),
        subtitle_encoding=subtitle_encoding,
        burn=burn,
        audio_codec=audio_codec,
        audio_bitrate=audio_bitrate,
        stereo=stereo,
        keep_time=keep_time,
        codec=codec,
        crf=crf,
        preset=preset,
        encoder_options=o.parse_settings(encoder_option),
        overwrite=overwrite,
        cluster=cluster,
    )

    def work(item: batch.Item) -> dict[str, object]:
        each = replace(request, input=item.input, output=item.output, title=item.title)
        return _plan(each, json) if dry_run else _convert(each, json)

    if several:
        report_batch(run_batch(items, work, overwrite, dry_run), json)
    elif json:
        print_json(work(items[0]))
    else:
        work(items[0])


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


def _convert(request: "Request", json: bool) -> dict[str, object]:
    from upscaler.jobs.transcode import run

    with showing_progress() as progress:
        outcome = run(request, progress)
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
    }
