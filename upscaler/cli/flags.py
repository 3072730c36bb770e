"""Flags that belong to the command line alone. upscaler/options/ declares the others."""

from collections.abc import Callable, Iterable
from typing import Annotated, Any

from typer import Context, Option

from upscaler.errors import UsageError, about_option
from upscaler.methods.method import MethodSpec
from upscaler.methods.registry import parse_method
from upscaler.options.picture import METHOD_HELP, METHOD_NAMES


def completing(words: Iterable[str]) -> Callable[[str], list[str]]:
    """For the shell's Tab key."""
    known = list(words)

    def complete(incomplete: str) -> list[str]:
        return [word for word in known if word.startswith(incomplete)]

    return complete


def one_of(words: str, help: str) -> Any:
    return Option(metavar=words, help=help, autocompletion=completing(words.split("|")))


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
Overwrite = Annotated[
    bool,
    Option("--overwrite/--no-overwrite", show_default=False, help="Replace an existing output."),
]
Json = Annotated[
    bool, Option("--json/--no-json", show_default=False, help="Print the result as JSON.")
]


def parse_methods(texts: Iterable[str]) -> list[MethodSpec]:
    """Check the values of a repeated `--method`."""
    with about_option("method"):
        return [parse_method(text) for text in texts]


def check_report_name(report: str | None) -> None:
    if report and not report.lower().endswith((".html", ".htm")):
        raise UsageError(
            f"the report is a web page, so its name must end in .html, unlike {report}"
        )


def track_preferences(context: Context, several: bool = False) -> frozenset[str]:
    """Name the options of tracks that are only preferences: all, or those from config.toml."""
    names = {"audio", "subtitles", "burn"} & context.params.keys()
    sources = {name: getattr(context.get_parameter_source(name), "name", "") for name in names}
    return frozenset(name for name in names if several or sources[name] == "DEFAULT_MAP")
