"""Flags that commands share, declared once. A command takes a group as one argument."""

import inspect
from collections.abc import Callable, Collection
from dataclasses import asdict
from functools import wraps
from typing import Annotated, Any

from typer import Option

from upscaler.cli import flags as o
from upscaler.cli.flags import METHOD_HELP, METHOD_NAMES, completing
from upscaler.engines.backend import BackendSpec
from upscaler.picture.sizing import NAMED_SIZES
from upscaler.scaling.options import DEFAULTS, PictureOptions

Command = Callable[..., None]
Keywords = dict[str, Any]
"""For `Request.parse`."""


def flag(kind: Any, metavar: str, help: str, *names: str, words: Collection[str] = ()) -> object:
    words = words or [word for word in metavar.split("|") if word.islower()]
    return Annotated[
        kind, Option(*names, metavar=metavar, help=help, autocompletion=completing(words))
    ]


_SIZES = "1620x1080, 480p, 576p, 720p, 1080p, 1440p, 2160p or 4k"
PICTURE = {
    "method": flag(str, "NAME[:KEY=VALUE]", METHOD_HELP, "-m", "--method", words=METHOD_NAMES),
    "size": flag(
        str | None, "SIZE", f"The box to fit in: {_SIZES}.", "-s", "--size", words=NAMED_SIZES
    ),
    "scale": flag(float | None, "F", "A factor on the height, instead of --size."),
    "fit": flag(str, "contain|pad|crop|stretch", "What to do if the box has another shape."),
    "aspect": flag(str | None, "W:H", "The picture's true shape, if its flag is wrong."),
    "crop": flag(str | None, "auto|T:B:L:R", "Remove black bars."),
    "fields": flag(str, "auto|progressive|interlaced|telecined", "Overrule the detection."),
    "field_order": flag(str, "auto|tff|bff", "Which field was shot first."),
    "denoise": flag(str | None, "pde|wavelet|none", "Denoise after scaling."),
}
TRACKS = {
    "audio": (o.Audio, "all"),
    "subtitles": (o.Subtitles, "all"),
    "subtitle_files": (o.SubtitleFiles, None),
    "subtitle_encoding": (o.SubtitleEncoding, None),
    "burn": (o.Burn, None),
    "audio_codec": (o.AudioCodec, "auto"),
    "audio_bitrate": (o.AudioBitrate, None),
    "stereo": (o.Stereo, False),
}
ENCODER = {
    "codec": (o.Codec, None),
    "crf": (o.Crf, None),
    "preset": (o.Preset, None),
    "encoder_option": (o.EncoderSettings, None),
}
ENGINE = {
    "backend": flag(str, "auto|gpu|cpu", "auto takes a hardware GPU if there is one."),
    "device": flag(int | None, "N", "A number from `upscaler devices`."),
    "threads": flag(int | None, "N", "Processor threads; all by default."),
}


def _track_flags(**given: Any) -> Keywords:
    return given | {"subtitle_files": given["subtitle_files"] or ()}


def _encoder_flags(encoder_option: list[str] | None, **given: Any) -> Keywords:
    return given | {"encoder_options": o.parse_settings(encoder_option)}


def _kinds_and_defaults(flags: dict[str, tuple]) -> tuple[dict, dict]:
    kinds, defaults = ({name: pair[n] for name, pair in flags.items()} for n in range(2))
    return kinds, defaults


def with_shared_flags(without: Collection[str] = (), **own: object) -> Callable[[Command], Command]:
    """Shows Typer the flags in place of the arguments `picture`, `tracks`, `encoder` and `engine`.
    A command may go `without` some picture flags, and word others in its `own` way."""
    picture = {name: own.get(name, kind) for name, kind in PICTURE.items() if name not in without}
    groups: dict[str, tuple[dict, dict, Callable[..., object]]] = {
        "picture": (picture, DEFAULTS, PictureOptions.parse),
        "tracks": (*_kinds_and_defaults(TRACKS), _track_flags),
        "encoder": (*_kinds_and_defaults(ENCODER), _encoder_flags),
        "engine": (ENGINE, asdict(BackendSpec()), BackendSpec),
    }

    def decorate(command: Command) -> Command:
        declared = inspect.signature(command).parameters
        shown = []
        for name, parameter in declared.items():
            flags, defaults, _ = groups.get(name, ({}, {}, None))
            shown += [
                inspect.Parameter(key, parameter.kind, default=defaults[key], annotation=kind)
                for key, kind in flags.items()
            ] or [parameter]

        @wraps(command)
        def run(**given: object) -> None:
            for name, (flags, _, make) in groups.items():
                if name in declared:
                    given[name] = make(**{key: given.pop(key) for key in flags})
            command(**given)

        run.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
        return run

    return decorate
