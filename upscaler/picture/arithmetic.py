"""Small numeric helpers. `kernels/arithmetic.py` has compiled copies."""

from typing import TypeVar

_Number = TypeVar("_Number", bound=float)


def ceil_div(numerator: int, denominator: int) -> int:
    """Divide, rounding up."""
    return (numerator + denominator - 1) // denominator


def align_up(value: int, multiple: int) -> int:
    """Round up to a multiple."""
    return (value + multiple - 1) // multiple * multiple


def clamp(value: _Number, low: _Number, high: _Number) -> _Number:
    """Limit a value to a range."""
    return min(max(value, low), high)
