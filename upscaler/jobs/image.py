"""Scaling a picture from one file into another."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from upscaler.errors import UsageError
from upscaler.inputs.folders import InputFilter, expand
from upscaler.jobs.batch.naming import NameRequest, outputs_for
from upscaler.jobs.batch.planning import BatchEntry, is_folder_name
from upscaler.media.failures import about
from upscaler.media.images.read import READABLE, read_picture
from upscaler.media.images.write import FORMATS, format_for, require_fit, write_picture
from upscaler.picture.frame import Size
from upscaler.scaling.stills import StillScaler
from upscaler.system.safe_output import check_output

PICTURES = InputFilter("pictures", READABLE)


def convert_picture(source: Path, output: Path, scaler: StillScaler, overwrite: bool) -> Size:
    with about(output):
        format_for(output)
        check_output(output, [source], overwrite)
    with about(source):
        picture = read_picture(source)
        scaler.pixel_aspect = picture.pixel_aspect
        size = scaler.output_size(picture.samples)
        require_fit(output, size)
        samples = scaler(picture.samples, picture.has_alpha, picture.model == "rgb")
    with about(output):
        write_picture(output, replace(picture, samples=samples), overwrite)
    return size


def plan_pictures(inputs: Sequence[str], output: str, extension: str | None) -> list[BatchEntry]:
    folder = Path(output)
    if folder.suffix[1:].lower() in READABLE and not is_folder_name(output):
        raise UsageError(f"several inputs need a folder after -o, not the file {output}")
    if extension:
        format_for(Path(f"picture.{extension}"))

    def request(path: Path) -> NameRequest:
        own = path.suffix[1:] if path.suffix[1:].lower() in FORMATS else "png"
        return NameRequest(path, folder, path.stem, [f".{(extension or own).lstrip('.')}"])

    requests = [request(path) for path in expand(inputs, folder, PICTURES)]
    named = zip(requests, outputs_for(requests), strict=True)
    return [BatchEntry(str(each.input), str(outputs[0])) for each, outputs in named]
