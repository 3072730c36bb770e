"""Moving samples between whole-number types and floats from 0 to 1."""

import numpy as np


def quantised(samples: np.ndarray, dtype: np.dtype) -> np.ndarray:
    if dtype.kind == "f":
        return samples.astype(dtype, copy=False)
    peak = np.iinfo(dtype).max
    return (np.nan_to_num(samples).clip(0, 1) * peak + 0.5).astype(dtype)


def normalised(picture: np.ndarray) -> np.ndarray:
    """Always a copy."""
    peak = 1 if picture.dtype.kind == "f" else np.iinfo(picture.dtype).max
    return np.divide(picture, peak, dtype=np.float32)
