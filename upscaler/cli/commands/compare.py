from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Argument, Option

from upscaler.cli import flags
from upscaler.cli.option_groups import with_option_groups
from upscaler.cli.output import print_json, print_table, say
from upscaler.engines.backend import BackendSpec
from upscaler.errors import UsageError
from upscaler.methods.registry import FEATURED
from upscaler.options.picture import PictureOptions
from upscaler.system.safe_output import check_output, written_whole


@with_option_groups(without=("method", "size", "scale", "fit", "aspect", "crop"))
def compare(
    *,
    inputs: Annotated[
        list[str], Argument(metavar="INPUT...", help="Pictures, folders of pictures, or videos.")
    ],
    method: flags.Methods = None,
    scale: Annotated[
        float | None, Option(metavar="F", help="The factor to reduce and enlarge by; 2 by default.")
    ] = None,
    degrade: Annotated[
        str | None,
        flags.one_of("bicubic|box|decimate|mpeg2", "How to reduce; bicubic by default."),
    ] = None,
    reference: Annotated[
        str | None,
        Option(metavar="FILE", help="Score against this high-resolution version instead."),
    ] = None,
    frames: Annotated[int, Option(metavar="N", help="How many frames to sample from a video.")] = 8,
    picture: PictureOptions,
    report: Annotated[
        str | None, Option(metavar="FILE.html", help="Also write a page with a plot and crops.")
    ] = None,
    engine: BackendSpec,
    overwrite: flags.Overwrite = False,
    json: flags.Json = False,
) -> None:
    """Rank the methods by quality and speed on your own pictures or video."""
    methods = flags.parse_methods(method or FEATURED)
    if reference and (scale is not None or degrade):
        raise UsageError(
            "with --reference nothing is reduced, so --scale and --degrade do not apply"
        )
    flags.check_report_name(report)

    from upscaler.media.failures import about
    from upscaler.quality import compare as scoring
    from upscaler.quality.cases import Case, Protocol, cases
    from upscaler.quality.compare_report import Gallery, page

    protocol = Protocol(
        scale=2 if scale is None else scale,
        degrade=degrade or "bicubic",
        frames=frames,
        options=picture,
    )
    if report:
        with about(report):
            check_output(Path(report), map(Path, inputs), overwrite)
    gallery = Gallery()

    def seen(case: Case, pictures: dict[str, np.ndarray]) -> None:
        say(f"{case.name}: {case.small.size} to {case.truth.size}")
        if report:
            gallery.add(case, pictures)

    rows = scoring.compare(
        cases(inputs, reference, protocol), methods, picture.denoise, engine, seen
    )
    if json:
        print_json(rows)
    else:
        print_table(scoring.as_table(rows), right_from=1)
    if report:
        how = (
            f"enlarged to {Path(reference).name}"
            if reference
            else f"reduced by {protocol.scale:g} ({protocol.degrade}) and enlarged again"
        )
        denoised = f", denoised with {picture.denoise}" if picture.denoise else ""
        summary = f"{rows[0]['pictures']} pictures, {how}{denoised}, on {engine.describe()}."
        text = page(
            rows, gallery, ", ".join(Path(name).absolute().name for name in inputs), summary
        )
        with about(report), written_whole(Path(report), overwrite) as draft:
            draft.write_text(text, encoding="utf-8", errors="replace")
