"""Small integer helpers. `kernels/arithmetic.py` has compiled copies."""


def ceil_div(numerator: int, denominator: int) -> int:
    """Divide, rounding up."""
    return (numerator + denominator - 1) // denominator


def align_up(value: int, multiple: int) -> int:
    """Round up to a multiple."""
    return (value + multiple - 1) // multiple * multiple


def clamp(value: float, low: float, high: float) -> float:
    """Limit a value to a range."""
    return min(max(value, low), high)
