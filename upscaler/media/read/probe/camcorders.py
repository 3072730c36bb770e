"""What camcorders and capture programs note where FFmpeg does not look: dates and the shape."""

import struct
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from typing import NamedTuple
from uuid import UUID

from upscaler.media.bitstream import dv, sei
from upscaler.media.read.source import Source

# Of a .MOI file: its date, and the byte whose low half is the shape.
_MOI_DATE, _MOI_SHAPE = 6, 0x80
_MOI_SHAPES = {0: Fraction(4, 3), 1: Fraction(4, 3), 4: Fraction(16, 9), 5: Fraction(16, 9)}
_ASF_FILE_PROPERTIES = UUID("8cabdca1-a947-11cf-8ee4-00c00c205365").bytes_le
_ASF_DATE, ASF_SEARCHED_BYTES = 32, 2**16
# Writers that know no date put that of their clock's zero.
FIRST_PLAUSIBLE_YEAR = 1980


class Sidecar(NamedTuple):
    """What the .MOI file beside a .MOD or .TOD clip says."""

    aspect: Fraction | None = None
    recorded_at: datetime | None = None


def sidecar_of(source: Source) -> Sidecar:
    path = source.location.path
    if source.location.pipe or path.suffix.lower() not in (".mod", ".tod"):
        return Sidecar()
    for suffix in (".MOI", ".moi"):
        with suppress(OSError), path.with_suffix(suffix).open("rb") as file:
            data = file.read(_MOI_SHAPE + 1)
            if len(data) > _MOI_SHAPE and data.startswith(b"V"):
                # A .TOD clip is HD, and always wide.
                is_sd = path.suffix.lower() == ".mod"
                return Sidecar(_MOI_SHAPES.get(data[-1] & 15) if is_sd else None, _moi_date(data))
    return Sidecar()


def _moi_date(data: bytes) -> datetime | None:
    year, month, day, hour, minute, milliseconds = struct.unpack_from(">H4BH", data, _MOI_DATE)
    try:
        return datetime(year, month, day, hour, minute, min(milliseconds // 1000, 59))
    except ValueError:
        return None


def _asf_date(source: Source) -> datetime | None:
    location = source.location
    head = (location.pipe.kept if location.pipe else location.pieces[0].span.read)(
        ASF_SEARCHED_BYTES
    )
    properties = head.partition(_ASF_FILE_PROPERTIES)[2]
    tenths_of_microseconds = int.from_bytes(properties[_ASF_DATE : _ASF_DATE + 8], "little")
    try:
        return datetime(1601, 1, 1, tzinfo=UTC) + timedelta(seconds=tenths_of_microseconds // 10**7)
    except OverflowError:
        return None


def with_recording_date(source: Source, first_packet: bytes) -> Source:
    """The container's own date is often only that of the capture, so these overrule it.

    A camera's clock that states no zone is given as it stood.
    """
    if source.video.codec == "dvvideo":
        date = dv.recorded_at(first_packet)
    elif source.container == "asf":
        date = _asf_date(source)
    elif source.video.codec == "h264":
        date = sei.avchd_recorded_at(first_packet)
    else:
        date = sidecar_of(source).recorded_at
    if not date or (date.year < FIRST_PLAUSIBLE_YEAR and source.video.codec != "dvvideo"):
        return source
    tags = {**source.header.tags, "creation_time": f"{date:%Y-%m-%dT%H:%M:%S}Z"}
    return source.with_header(tags=tags)
