"""Times are whole ticks. A tick divides every common frame, field and sample duration."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from operator import mul

from upscaler.errors import UsageError

SECOND = 705_600_000
MILLISECOND = SECOND // 1000
NTSC_FRAME = SECOND * 1001 // 30000
FOREVER = 2**62

_CLOCK = re.compile(
    r"(?:(?:(\d{1,4}):)?(\d{1,6}):)?(\d{1,8}(?:\.\d{0,20})?|\.\d{1,20})s?", re.ASCII
)


@dataclass(frozen=True)
class TimeRange:
    """From `start` up to, but without, `end`."""

    start: int
    end: int


def to_ticks(count: int, time_base: Fraction) -> int:
    return _nearest(count * time_base.numerator * SECOND, time_base.denominator)


def ticks_of(time_base: Fraction) -> Callable[[int], int]:
    """`to_ticks` for many counts. Most units are whole ticks, which is far quicker."""
    unit = time_base * SECOND
    return (
        partial(mul, int(unit)) if unit.denominator == 1 else partial(to_ticks, time_base=time_base)
    )


def from_ticks(ticks: int, time_base: Fraction) -> int:
    return _nearest(ticks * time_base.denominator, time_base.numerator * SECOND)


def _nearest(numerator: int, denominator: int) -> int:
    return (2 * numerator + denominator) // (2 * denominator)


def parse_time(value: str | float) -> int:
    """Seconds, `MM:SS` or `HH:MM:SS`, each with an optional fraction."""
    text = f"{value:.9f}" if isinstance(value, int | float) else str(value).strip()
    match = _CLOCK.fullmatch(text)
    if not match:
        raise UsageError(f"{value!r} is not a time; write seconds or HH:MM:SS, as in 90 or 1:30")
    hours, minutes, seconds = (Fraction(part or 0) for part in match.groups())
    return round(((hours * 60 + minutes) * 60 + seconds) * SECOND)


def format_time(ticks: int) -> str:
    minutes, seconds = divmod((max(ticks, 0) + MILLISECOND * 50) // SECOND, 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def is_ntsc(frame_duration: int) -> bool:
    """29.97 or 30 frames a second."""
    return abs(frame_duration - NTSC_FRAME) < MILLISECOND
