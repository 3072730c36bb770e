"""The supplemental messages (SEI) of H.264 and HEVC that FFmpeg does not pass on."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Literal

SEARCHED_BYTES = 2**12
_AVCHD_NOTES = bytes.fromhex("17ee8c60f84d11d98cd60800200c9a66") + b"MDPM"
_YEAR_AND_MONTH, _DAY_AND_TIME, _NO_ZONE = 0x18, 0x19, 0xFF
# The header of an HEVC prefix SEI, after a start code or a short length.
_HEVC_SEI = re.compile(rb"(?:\x00\x00\x01|\x00\x00[\x00-\x0f].)\x4e[\x01-\x07]", re.DOTALL)
_PICTURE_TIMING = 1
_TOP_FIELDS, _BOTTOM_FIELDS = (1, 9, 11), (2, 10, 12)


def _unescaped(data: bytes) -> bytes:
    return data.replace(b"\0\0\3", b"\0\0")


def _offset_from_utc(zone: int) -> timedelta:
    if zone == _NO_ZONE:
        return timedelta()
    offset = timedelta(hours=zone >> 1 & 15, minutes=30 * (zone & 1))
    return -offset if zone & 0x20 else offset


def avchd_recorded_at(packet: bytes) -> datetime | None:
    """Read when an AVCHD camcorder shot a picture. The digits are decimal, two a byte."""
    notes = _unescaped(packet[:SEARCHED_BYTES]).partition(_AVCHD_NOTES)[2]
    with suppress(LookupError, ValueError, OverflowError):
        entries = {notes[at]: notes[at + 1 : at + 5] for at in range(1, 5 * notes[0], 5)}
        zone, digits = entries[_YEAR_AND_MONTH][0], entries[_YEAR_AND_MONTH][1:].hex()
        local = datetime.strptime(digits + entries[_DAY_AND_TIME].hex(), "%Y%m%d%H%M%S")
        return (local - _offset_from_utc(zone)).replace(tzinfo=UTC)
    return None


def hevc_field(packet: bytes) -> Literal["top", "bottom"] | None:
    """Tell which field a picture is, if it is one."""
    head = packet[:SEARCHED_BYTES]
    for header in _HEVC_SEI.finditer(head):
        messages = _unescaped(head[header.end() :].partition(b"\0\0\1")[0])
        while len(messages) > 2 and messages[0] != _PICTURE_TIMING and 0xFF not in messages[:2]:
            messages = messages[2 + messages[1] :]
        if len(messages) > 2 and messages[0] == _PICTURE_TIMING:
            structure = messages[2] >> 4
            return (
                "top"
                if structure in _TOP_FIELDS
                else "bottom"
                if structure in _BOTTOM_FIELDS
                else None
            )
    return None
