"""The options that say how sound is written."""

import re
from dataclasses import dataclass
from numbers import Real
from typing import Literal

from upscaler.errors import UsageError, unknown
from upscaler.option_group import OptionGroup, choice, option, subgroup, switch
from upscaler.picture.time import SECOND

AUDIO_CODECS = "auto", "copy", "aac", "ac3", "opus", "flac", "pcm"
MIN_RATE, MAX_RATE = 16_000, 1_536_000
MAX_DELAY_SECONDS = 3600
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


def _parse_delay(given: object) -> int:
    if not isinstance(given, Real) or not abs(float(given)) <= MAX_DELAY_SECONDS:
        limit = MAX_DELAY_SECONDS
        raise UsageError(f"--audio-delay takes seconds from -{limit} to {limit}, not {given!r}")
    return round(float(given) * SECOND)


@dataclass(frozen=True, kw_only=True)
class AudioCorrection(OptionGroup):
    """What is wrong with a source's sound, for playing and for converting."""

    audio_delay: int = option(
        0.0,
        _parse_delay,
        metavar="SECONDS",
        help="Make the sound later; a negative number makes it earlier.",
        flag_type=float,
        affects_video=False,
    )
    audio_channel: str = choice(
        "audio channel",
        Literal["both", "left", "right"],
        help="Put one side's sound on both.",
        affects_video=False,
    )

    @property
    def side(self) -> int | None:
        """The number of the one channel that is wanted, from 0."""
        return {"left": 0, "right": 1}.get(self.audio_channel)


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
    correction: AudioCorrection = subgroup(AudioCorrection)

    def __post_init__(self) -> None:
        if self.audio_codec == "copy" and (self.audio_bitrate is not None or self.stereo):
            raise UsageError("--audio-codec copy cannot change the bit rate or the channels")
        if self.audio_codec == "copy" and self.correction.side is not None:
            raise UsageError("--audio-codec copy does not go with --audio-channel")
        if self.audio_codec in ("flac", "pcm") and self.audio_bitrate is not None:
            name = self.audio_codec.upper()
            raise UsageError(f"{name} is lossless, so it takes no --audio-bitrate")
