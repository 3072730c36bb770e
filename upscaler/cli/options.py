"""The options that commands share."""

from typing import Annotated

from typer import Option

from upscaler.errors import UsageError
from upscaler.methods.registry import FEATURED

_METHOD_HELP = f"{', '.join(FEATURED)}; `upscaler methods` lists all, and their parameters."

Method = Annotated[str, Option("-m", "--method", metavar="NAME[:KEY=VALUE]", help=_METHOD_HELP)]
Methods = Annotated[
    list[str] | None,
    Option(
        "-m", "--method", metavar="NAME[:KEY=VALUE]", help=f"Repeat it for each: {_METHOD_HELP}"
    ),
]
Size = Annotated[
    str | None,
    Option(
        "-s",
        "--size",
        metavar="SIZE",
        help="The box to fit in: 1620x1080, 720p, 1080p, 1440p, 2160p or 4k.",
    ),
]
Scale = Annotated[
    float | None, Option(metavar="F", help="A factor on the height, instead of --size.")
]
Fit = Annotated[
    str, Option(metavar="contain|pad|crop|stretch", help="What to do if the box has another shape.")
]
Aspect = Annotated[
    str | None, Option(metavar="W:H", help="The picture's true shape, if its flag is wrong.")
]
Crop = Annotated[str | None, Option(metavar="auto|T:B:L:R", help="Remove black bars.")]
Fields = Annotated[
    str, Option(metavar="auto|progressive|interlaced|telecined", help="Overrule the detection.")
]
FieldOrder = Annotated[str, Option(metavar="auto|tff|bff", help="Which field was shot first.")]
Denoise = Annotated[str | None, Option(metavar="pde|wavelet", help="Denoise after scaling.")]
Backend = Annotated[
    str, Option(metavar="auto|gpu|cpu", help="auto takes a hardware GPU if there is one.")
]
Device = Annotated[int | None, Option(metavar="N", help="A number from `upscaler devices`.")]
Threads = Annotated[int | None, Option(metavar="N", help="Processor threads; all by default.")]
Title = Annotated[int | None, Option(metavar="N", help="A disc's title; the longest by default.")]
Start = Annotated[str | None, Option(metavar="TIME", help="Where to start: seconds or HH:MM:SS.")]
Audio = Annotated[
    str, Option(metavar="TRACKS", help="all, none, or numbers and languages, as in 1,fre.")
]
Subtitles = Annotated[str, Option(metavar="TRACKS", help="As --audio.")]
Codec = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="h264 (the default), hevc, av1, vp9, ffv1, prores, or an encoder's own name.",
    ),
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace an existing output.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]


def parse_settings(pairs: list[str] | None) -> dict[str, str]:
    for pair in pairs or ():
        if "=" not in pair.lstrip("="):
            raise UsageError(f"-e takes KEY=VALUE, not {pair!r}")
    return dict(pair.split("=", 1) for pair in pairs or ())
