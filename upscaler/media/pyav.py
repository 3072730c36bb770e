"""What differs between PyAV 18 and 19."""

import warnings
from fractions import Fraction
from typing import Any

import av

# Version 19 always keeps the bytes of tags that are not UTF-8, and has no option for it.
ANY_TAGS: dict[str, Any] = (
    {"metadata_errors": "surrogateescape"} if av.__version__.startswith("18.") else {}
)

# Version 19 warns of options that a demuxer lacks, but we cannot know the demuxer beforehand.
warnings.filterwarnings("ignore", ".* did not use these options", module=r"upscaler\.")


def fraction(rational: Any) -> Fraction | None:
    """Version 19 has a type of its own, in which an unset value is zero."""
    if rational and rational.denominator:
        return Fraction(rational.numerator, rational.denominator)
    return None
