"""The options that some commands share. shared_flags.py has the groups that most do."""

from collections.abc import Callable, Iterable
from typing import Annotated, Any

from typer import Option

from upscaler.errors import UsageError
from upscaler.methods.registry import AUTOMATIC, FEATURED, METHODS

METHOD_HELP = f"auto, {', '.join(FEATURED)}; `upscaler methods` lists all, and their parameters."


def completing(words: Iterable[str]) -> Callable[[str], list[str]]:
    """For the shell's Tab key."""
    known = list(words)

    def complete(incomplete: str) -> list[str]:
        return [word for word in known if word.startswith(incomplete)]

    return complete


def one_of(words: str, help: str) -> Any:
    return Option(metavar=words, help=help, autocompletion=completing(words.split("|")))


METHOD_NAMES = [AUTOMATIC, *METHODS]
Methods = Annotated[
    list[str] | None,
    Option(
        "-m",
        "--method",
        metavar="NAME[:KEY=VALUE]",
        help=f"Repeat it for each: {METHOD_HELP}",
        autocompletion=completing(METHOD_NAMES),
    ),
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
    str, one_of("auto|copy|aac|ac3|opus|flac", "auto copies what the output can hold.")
]
AudioBitrate = Annotated[str | None, Option(metavar="RATE", help="For each track, as in 192k.")]
Stereo = Annotated[
    bool,
    Option(
        "--stereo/--no-stereo", show_default=False, help="Mix surround sound down to two channels."
    ),
]
Codec = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="h264 (the default), hevc, av1, vp9, ffv1, prores, or an encoder's own name.",
        autocompletion=completing(["h264", "hevc", "av1", "vp9", "ffv1", "prores"]),
    ),
]
Overwrite = Annotated[
    bool,
    Option("--overwrite/--no-overwrite", show_default=False, help="Replace an existing output."),
]
Json = Annotated[
    bool, Option("--json/--no-json", show_default=False, help="Print the result as JSON.")
]


Crf = Annotated[float | None, Option(metavar="N", help="Quality; lower is better. 18 for h264.")]
Preset = Annotated[str | None, Option(metavar="NAME", help="Encoder speed: ultrafast to veryslow.")]
EncoderSettings = Annotated[
    list[str] | None,
    Option("-e", "--encoder-option", metavar="KEY=VALUE", help="An FFmpeg encoder option."),
]
End = Annotated[str | None, Option(metavar="TIME", help="Where to stop.")]


def parse_settings(pairs: list[str] | None) -> dict[str, str]:
    for pair in pairs or ():
        if "=" not in pair.lstrip("="):
            raise UsageError(f"-e takes KEY=VALUE, not {pair!r}")
    return dict(pair.split("=", 1) for pair in pairs or ())


def check_report_name(report: str | None) -> None:
    if report and not report.lower().endswith((".html", ".htm")):
        raise UsageError(
            f"the report is a web page, so its name must end in .html, unlike {report}"
        )
