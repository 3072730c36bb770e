from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from upscaler.cli import options as o
from upscaler.cli.batch import report_batch, run_batch
from upscaler.cli.output import plain, print_json
from upscaler.engines.choice import EngineChoice
from upscaler.methods.registry import DEFAULT
from upscaler.scaling.options import PictureOptions
from upscaler.scaling.stills import StillScaler


def image(
    inputs: Annotated[
        list[str], Argument(metavar="INPUT...", help="PNG, JPEG, TIFF or WebP files, or folders.")
    ],
    output: Annotated[
        str, Option("-o", "--output", metavar="OUTPUT", help="A file, or a folder for several.")
    ],
    method: o.Method = DEFAULT,
    size: o.Size = None,
    scale: Annotated[
        float | None, Option(metavar="F", help="The factor; 2 unless --size is given.")
    ] = None,
    fit: o.Fit = "contain",
    aspect: o.Aspect = None,
    crop: o.Crop = None,
    denoise: o.Denoise = None,
    align: Annotated[
        str, Option(metavar="center|corner", help="Keep the outer edges, or the corner pixels.")
    ] = "center",
    rotate: Annotated[
        float, Option(metavar="DEGREES", help="Clockwise, about the centre or the corner.")
    ] = 0,
    format: Annotated[
        str | None, Option(metavar="EXTENSION", help="For a folder; each input's own by default.")
    ] = None,
    backend: o.Backend = "auto",
    device: o.Device = None,
    threads: o.Threads = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Scale still pictures."""
    scale = 2 if size is None and scale is None else scale
    picture = PictureOptions.parse(method, size, scale, fit, aspect, crop, denoise=denoise)
    scaler = StillScaler(picture, EngineChoice(backend, device, threads), align, rotate)

    from upscaler.jobs import batch
    from upscaler.jobs.image import convert_picture, plan_pictures

    def work(item: batch.Item) -> dict[str, object]:
        made = convert_picture(Path(item.input), Path(item.output), scaler, overwrite)
        if not json:
            print(plain(f"{item.output}: {made}"))
        return {"input": item.input, "output": item.output, "status": "done", **made._asdict()}

    with closing(scaler):
        if len(inputs) > 1 or Path(inputs[0]).is_dir() or batch.is_folder_name(output):
            report_batch(run_batch(plan_pictures(inputs, output, format), work, overwrite), json)
            return
        batch.check_format(output, format)
        result = work(batch.Item(inputs[0], output))
    if json:
        print_json(result)
