"""What differs between PyAV 18 and 19."""

from fractions import Fraction
from typing import Any

import av

# Version 19 always keeps the bytes of tags that are not UTF-8, and has no option for it.
ANY_TAGS: dict[str, Any] = (
    {"metadata_errors": "surrogateescape"} if av.__version__.startswith("18.") else {}
)


def fraction(rational: Any) -> Fraction | None:
    """Version 19 has a type of its own, in which an unset value is zero."""
    if rational and rational.denominator:
        return Fraction(rational.numerator, rational.denominator)
    return None
