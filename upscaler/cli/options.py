"""The options that some commands share. shared_flags.py has the groups that most do."""

from typing import Annotated

from typer import Option

from upscaler.errors import UsageError
from upscaler.methods.registry import FEATURED

METHOD_HELP = f"{', '.join(FEATURED)}; `upscaler methods` lists all, and their parameters."

Methods = Annotated[
    list[str] | None,
    Option("-m", "--method", metavar="NAME[:KEY=VALUE]", help=f"Repeat it for each: {METHOD_HELP}"),
]
Title = Annotated[int | None, Option(metavar="N", help="A disc's title, or a broadcast's channel.")]
Start = Annotated[str | None, Option(metavar="TIME", help="Where to start: seconds or HH:MM:SS.")]
Audio = Annotated[
    str, Option(metavar="TRACKS", help="all, none, or numbers and languages, as in 1,fre.")
]
Subtitles = Annotated[str, Option(metavar="TRACKS", help="As --audio.")]
SubtitleFiles = Annotated[
    list[str] | None,
    Option(
        "--subtitle-file", metavar="FILE", help="Add subtitles; those beside the video are found."
    ),
]
SubtitleEncoding = Annotated[
    str | None, Option(metavar="NAME", help="Of subtitle files that are not Unicode, as in cp1250.")
]
Burn = Annotated[str | None, Option(metavar="TRACK", help="Draw these subtitles into the picture.")]
AudioCodec = Annotated[
    str, Option(metavar="auto|copy|aac|ac3|opus|flac", help="auto copies what the output can hold.")
]
AudioBitrate = Annotated[str | None, Option(metavar="RATE", help="For each track, as in 192k.")]
Stereo = Annotated[bool, Option("--stereo", help="Mix surround sound down to two channels.")]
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
