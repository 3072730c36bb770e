"""Fitting a straight line through time, which follows a fade or a steady motion."""

from functools import cache

import numpy as np


@cache
def line_fit(times: tuple[int, ...]) -> np.ndarray:
    """Return the weights that take values at these times to their least-squares line at time 0."""
    return np.linalg.pinv(np.stack([np.ones(len(times)), np.array(times)], 1))[0]
