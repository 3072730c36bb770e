"""What the user asked of the sound, and the encoder that it needs."""

import re
from dataclasses import dataclass

from upscaler.errors import UsageError, unknown
from upscaler.media.write.containers import Container

ENCODERS = {"aac": "aac", "ac3": "ac3", "opus": "libopus", "flac": "flac"}
CHOICES = "auto", "copy", *ENCODERS
MIN_RATE, MAX_RATE = 16_000, 1_536_000
_RATE = re.compile(r"(\d{1,7})\s*(k?)(?:b|bps|bit/s|b/s)?", re.ASCII | re.IGNORECASE)


def _parse_rate(given: str | int) -> int:
    match = _RATE.fullmatch(str(given).strip())
    rate = int(match[1]) * (1000 if match[2] or int(match[1]) < MIN_RATE else 1) if match else 0
    if not MIN_RATE <= rate <= MAX_RATE:
        limits = f"{MIN_RATE // 1000}k to {MAX_RATE // 1000}k"
        raise UsageError(f"--audio-bitrate takes {limits}, as in 192k, not {given!r}")
    return rate


@dataclass(frozen=True, kw_only=True)
class AudioOptions:
    codec: str = "auto"
    bit_rate: int | None = None
    """For each track."""
    stereo: bool = False

    @classmethod
    def parse(
        cls, container: Container, *, codec: str, bit_rate: str | int | None, stereo: bool
    ) -> "AudioOptions":
        if (codec := str(codec).lower()) not in CHOICES:
            raise unknown("audio codec", codec, CHOICES)
        if codec == "copy" and (bit_rate is not None or stereo):
            raise UsageError("--audio-codec copy cannot change the bit rate or the channels")
        if codec == "flac" and bit_rate is not None:
            raise UsageError("FLAC is lossless, so it takes no --audio-bitrate")
        held = container.holds
        if codec in ENCODERS and held is not None and codec not in (*held, container.audio):
            raise UsageError(f"{container.name} cannot hold {codec}; write an .mkv instead")
        rate = None if bit_rate is None else _parse_rate(bit_rate)
        return cls(codec=codec, bit_rate=rate, stereo=bool(stereo))
