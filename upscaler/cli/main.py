"""The entry point: commands, and how failures end."""

import gc
import io
import logging
import os
import signal
import sys
import traceback
from contextlib import suppress
from functools import cache
from typing import Annotated, Any

import typer

from upscaler.cli.commands import (
    bench,
    compare,
    devices,
    image,
    info,
    methods,
    play,
    preview,
    transcode,
)
from upscaler.cli.examples import epilog
from upscaler.cli.option_groups import Command
from upscaler.cli.output import Messages, say
from upscaler.errors import UpscalerError, UsageError, reason
from upscaler.system.host import with_wildcards_expanded
from upscaler.version import __version__

FAILED, WRONG_USAGE, INTERRUPTED = 1, 2, 130
_HELP, _ANYWHERE = ["-h", "--help"], ["--debug", "--no-config"]
_OWN_FLAGS = [*_HELP, "--version", "--install-completion", "--show-completion"]

app = typer.Typer(
    add_completion=True,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": _HELP},
)
COMMANDS: dict[str, Command] = {
    "play": play.play,
    "transcode": transcode.transcode,
    "preview": preview.preview,
    "image": image.image,
    "info": info.info,
    "compare": compare.compare,
    "bench": bench.bench,
    "methods": methods.methods,
    "devices": devices.devices,
}
for name, command in COMMANDS.items():
    app.command(name, epilog=epilog(name))(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"upscaler {__version__}")
        raise typer.Exit


@app.callback()
def upscaler(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
    debug: Annotated[
        bool, typer.Option("--debug", help="Show tracebacks; it goes anywhere on the line.")
    ] = False,
    no_config: Annotated[
        bool, typer.Option("--no-config", help="Ignore config.toml; it goes anywhere too.")
    ] = False,
) -> None:
    """Play DVD and other SD video in HD, transcode it, and compare scalers.

    `upscaler FILE` plays it.
    """


def _means_play(word: str) -> bool:
    """A mistyped command is left to be corrected."""
    if word in COMMANDS or word in _OWN_FLAGS:
        return False
    return os.path.lexists(word) or word.startswith("-") or bool(set(word) & set("./\\:"))


@cache
def _program() -> Any:
    return typer.main.get_command(app)


def _dispatch(arguments: list[str]) -> None:
    words = [word for word in arguments if word not in _ANYWHERE]
    if words and _means_play(words[0]):
        words.insert(0, "play")
    program = _program()
    if not words or words[0] not in COMMANDS or {"--no-config", *_HELP} & set(arguments):
        program(words, "upscaler")
        return
    from upscaler.cli.config import Defaults

    defaults = Defaults(program.commands, words[0], words[1:])
    try:
        program(words, "upscaler", default_map={words[0]: defaults.values})
    except UsageError as error:
        raise defaults.blamed(error) from error


def run(arguments: list[str]) -> int:
    """One command line, to its exit status."""
    logger, handler = logging.getLogger("upscaler"), Messages()
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        _dispatch(arguments)
    except SystemExit as exit:
        if exit.code == INTERRUPTED:
            say("interrupted")
        return int(exit.code or 0)
    except Exception as error:
        if "--debug" in arguments:
            traceback.print_exc()
        if isinstance(error, UpscalerError):
            say(f"error: {error}")
        elif isinstance(error, MemoryError):
            say("error: out of memory; choose a smaller size")
        elif isinstance(error, OSError):
            say(f"error: {error.filename or 'input or output'}: {reason(error)}")
        else:
            cause = f"{type(error).__name__}: {error}".splitlines()[0]
            say(f"error: a fault in upscaler ({cause}); --debug shows where")
        return WRONG_USAGE if isinstance(error, UsageError) else FAILED
    finally:
        logger.removeHandler(handler)
    return 0


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A name outside the console's code page must not crash the job that reports it.
            stream.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    status = run(with_wildcards_expanded(sys.argv[1:]))
    try:
        sys.stdout.flush()
    except OSError:
        # Or Python would report the closed pipe once more as it exits.
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = status or FAILED
    gc.freeze()
    sys.exit(status)
