"""The options that say how video is encoded."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from upscaler.errors import UsageError
from upscaler.option_group import OptionGroup, option, text


def _parse_crf(given: object) -> float:
    """Its range depends on the encoder, and is checked with that."""
    if not isinstance(given, Real):
        raise UsageError(f"--crf must be a number, not {given!r}")
    return float(given)


def _parse_preset(given: object) -> str:
    """Some encoders number their presets."""
    return str(given) if isinstance(given, int) else text("a preset")(given)


def _parse_encoder_options(given: Any) -> dict[str, str]:
    """From a mapping, pairs, or a list of KEY=VALUE."""
    if isinstance(given, list | tuple) and all(isinstance(each, str) for each in given):
        for pair in given:
            if "=" not in pair.lstrip("="):
                raise UsageError(f"-e takes KEY=VALUE, not {pair!r}")
        given = [pair.split("=", 1) for pair in given]
    try:
        return {str(key): str(value) for key, value in dict(given).items()}
    except (TypeError, ValueError):
        raise UsageError(f"encoder_options maps names to values, unlike {given!r}") from None


@dataclass(frozen=True, kw_only=True)
class EncoderOptions(OptionGroup):
    """The video codec and its settings."""

    codec: str | None = option(
        None,
        text("a codec"),
        metavar="NAME",
        help="h264 (the default), hevc, av1, vp9, ffv1, prores, or an encoder's own name.",
        completions=("h264", "hevc", "av1", "vp9", "ffv1", "prores"),
    )
    crf: float | None = option(
        None,
        _parse_crf,
        metavar="N",
        help="Quality; lower is better. 18 for h264.",
        flag_type=float,
    )
    preset: str | None = option(
        None, _parse_preset, metavar="NAME", help="Encoder speed: ultrafast to veryslow."
    )
    encoder_options: Mapping[str, str] | None = option(
        None,
        _parse_encoder_options,
        metavar="KEY=VALUE",
        help="An FFmpeg encoder option.",
        flag_type=list,
        python_type=Mapping[str, str],
        flags=("-e", "--encoder-option"),
    )
