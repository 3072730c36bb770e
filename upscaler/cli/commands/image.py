from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from upscaler.cli import flags
from upscaler.cli.batch import report_batch, run_batch
from upscaler.cli.option_groups import with_option_groups
from upscaler.cli.output import plain, print_json, say
from upscaler.engines.backend import BackendSpec
from upscaler.options.picture import PictureOptions
from upscaler.scaling.stills import StillScaler


@with_option_groups(
    without=("fields", "field_order"),
    reworded={
        "scale": "The factor; 2 unless --size is given.",
        "repair": "Only video can be repaired, from its neighbouring frames.",
    },
)
def image(
    *,
    inputs: Annotated[
        list[str], Argument(metavar="INPUT...", help="PNG, JPEG, TIFF or WebP files, or folders.")
    ],
    output: Annotated[
        str, Option("-o", "--output", metavar="OUTPUT", help="A file, or a folder for several.")
    ],
    picture: PictureOptions,
    align: Annotated[
        str, flags.one_of("center|corner", "Keep the outer edges, or the corner pixels.")
    ] = "center",
    rotate: Annotated[
        float, Option(metavar="DEGREES", help="Clockwise, about the centre or the corner.")
    ] = 0,
    format: Annotated[
        str | None, Option(metavar="EXTENSION", help="For a folder; each input's own by default.")
    ] = None,
    engine: BackendSpec,
    overwrite: flags.Overwrite = False,
    json: flags.Json = False,
) -> None:
    """Scale still pictures."""
    if picture.size is None and picture.scale is None:
        picture = replace(picture, scale=2)
    if picture.repair and picture.repair != "auto":
        say("warning: a still has no neighbouring frames, so nothing is repaired")
    scaler = StillScaler(picture, engine, align=align, degrees=rotate)

    from upscaler.jobs.batch import planning
    from upscaler.jobs.image import convert_picture, plan_pictures

    def work(entry: planning.BatchEntry) -> dict[str, object]:
        made = convert_picture(Path(entry.input), Path(entry.output), scaler, overwrite)
        if not json:
            print(plain(f"{entry.output}: {made}"))
        return {"input": entry.input, "output": entry.output, "status": "done", **made._asdict()}

    with closing(scaler):
        if len(inputs) > 1 or Path(inputs[0]).is_dir() or planning.is_folder_name(output):
            report_batch(run_batch(plan_pictures(inputs, output, format), work, overwrite), json)
            return
        planning.check_format(output, format)
        result = work(planning.BatchEntry(inputs[0], output))
    if json:
        print_json(result)
