"""When a frame of DV was shot, by the camera's clock."""

from contextlib import suppress
from datetime import datetime

BLOCK, BLOCKS_A_SEQUENCE, PACK = 80, 150, 5
_DATE, _TIME = 0x62, 0x63
FIRST_YEAR = 1975


def _decimal(byte: int) -> int:
    if byte & 15 > 9 or byte >> 4 > 9:
        raise ValueError("the camera's clock was not set")
    return 10 * (byte >> 4) + (byte & 15)


def recorded_at(frame: bytes) -> datetime | None:
    """Each sequence's fourth to sixth blocks hold fifteen packs of notes on the video."""
    for sequence in range(0, len(frame) - 6 * BLOCK, BLOCKS_A_SEQUENCE * BLOCK):
        starts = (sequence + b * BLOCK + 3 + n * PACK for b in (3, 4, 5) for n in range(15))
        packs = {frame[at]: frame[at + 2 : at + PACK] for at in starts}
        with suppress(KeyError, ValueError):
            day, month, year = map(_decimal, map(int.__and__, packs[_DATE], (63, 31, 255)))
            second, minute, hour = map(_decimal, map(int.__and__, packs[_TIME], (127, 127, 63)))
            if year != 70:  # FFmpeg writes 1970 for no date.
                year = FIRST_YEAR + (year - FIRST_YEAR) % 100
                return datetime(year, month, day, hour, minute, second)
    return None
