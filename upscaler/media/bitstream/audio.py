"""What a packet of broadcast or disc sound is, by its first bytes."""

from typing import NamedTuple

SELF_DESCRIBING = "aac", "aac_latm", "ac3", "eac3", "dts", "mp2", "mp3"


class AudioConfig(NamedTuple):
    """The codec of an audio packet, and the set-up that it states."""

    codec: str
    setup: int = 0
    """For AAC, the profile, rate and channels. Other codecs state theirs in every packet."""


def audio_config(packet: bytes | memoryview) -> AudioConfig | None:
    head = int.from_bytes(bytes(packet[:6]).ljust(6, b"\0"))
    first = head >> 32
    if first & 0xFFF6 == 0xFFF0:
        return AudioConfig("aac", head >> 16 & 0xFDC0)
    if first & 0xFFE0 == 0xFFE0 and first & 6:
        return AudioConfig("mp3" if first & 6 == 2 else "mp2")
    if first == 0x0B77:
        return AudioConfig("eac3" if head >> 3 & 31 > 10 else "ac3")
    if head >> 16 == 0x7FFE8001:
        return AudioConfig("dts")
    return AudioConfig("aac_latm") if first & 0xFFE0 == 0x56E0 else None
