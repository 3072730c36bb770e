"""The options that say how sound is written."""

import re
from dataclasses import dataclass

from upscaler.errors import UsageError, unknown
from upscaler.option_group import OptionGroup, option, switch

AUDIO_CODECS = "auto", "copy", "aac", "ac3", "opus", "flac"
MIN_RATE, MAX_RATE = 16_000, 1_536_000
_RATE = re.compile(r"(\d{1,7})\s*(k?)(?:b|bps|bit/s|b/s)?", re.ASCII | re.IGNORECASE)


def _parse_rate(given: str | int) -> int:
    match = _RATE.fullmatch(str(given).strip())
    rate = int(match[1]) * (1000 if match[2] or int(match[1]) < MIN_RATE else 1) if match else 0
    if not MIN_RATE <= rate <= MAX_RATE:
        limits = f"{MIN_RATE // 1000}k to {MAX_RATE // 1000}k"
        raise UsageError(f"--audio-bitrate takes {limits}, as in 192k, not {given!r}")
    return rate


def _parse_codec(given: object) -> str:
    codec = str(given).lower()
    if codec not in AUDIO_CODECS:
        raise unknown("audio codec", codec, AUDIO_CODECS)
    return codec


@dataclass(frozen=True, kw_only=True)
class AudioOptions(OptionGroup):
    """The codec, bit rate and channels of every audio track."""

    audio_codec: str = option(
        "auto",
        _parse_codec,
        metavar="|".join(AUDIO_CODECS),
        help="auto copies what the output can hold.",
        completions=AUDIO_CODECS,
        affects_video=False,
    )
    audio_bitrate: int | None = option(
        None,
        _parse_rate,
        metavar="RATE",
        help="For each track, as in 192k.",
        python_type=str | int,
        affects_video=False,
    )
    stereo: bool = switch(help="Mix surround sound down to two channels.", affects_video=False)

    def __post_init__(self) -> None:
        if self.audio_codec == "copy" and (self.audio_bitrate is not None or self.stereo):
            raise UsageError("--audio-codec copy cannot change the bit rate or the channels")
        if self.audio_codec == "flac" and self.audio_bitrate is not None:
            raise UsageError("FLAC is lossless, so it takes no --audio-bitrate")
