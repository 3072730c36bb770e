"""SMPTE timecode, moved to where an output begins and counted at its rate."""

import re
from fractions import Fraction

from upscaler.picture.time import SECOND

_LABEL = re.compile(r"(\d\d):(\d\d):(\d\d)([:;.])(\d{2,3})", re.ASCII)
_DROPPING_RATES = Fraction(30000, 1001), Fraction(60000, 1001)


def _frames_before(seconds: int, frame: int, base: int, dropped: int) -> int:
    """`dropped` labels are left out at the start of each minute but every tenth."""
    minutes = seconds // 60
    return seconds * base + frame - dropped * (minutes - minutes // 10)


def _label_of(frames: int, base: int, dropped: int) -> tuple[int, int]:
    """Undo `_frames_before`."""
    tens, rest = divmod(frames, 600 * base - 9 * dropped)
    minutes = max(rest - dropped, 0) // (60 * base - dropped)
    return divmod(frames + dropped * (9 * tens + minutes), base)


def moved_timecode(label: str, rate: Fraction, later: int, new_rate: Fraction) -> str | None:
    """Return the label of the frame so much `later`. None if either cannot be a timecode."""
    base, new_base = round(rate), round(new_rate)
    if not (match := _LABEL.fullmatch(label)) or not (base and new_base):
        return None
    hours, minutes, seconds, frame = (int(match[group]) for group in (1, 2, 3, 5))
    dropped = base // 15 if match[4] != ":" and rate in _DROPPING_RATES else 0
    frames = _frames_before((hours * 60 + minutes) * 60 + seconds, frame, base, dropped)
    seconds, frame = _label_of(frames + round(later * rate / SECOND), base, dropped)
    mark = ";" if dropped and new_rate in _DROPPING_RATES else ":"
    clock = f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return f"{clock}{mark}{frame * new_base // base:02}"
