"""The shipped weights, and a network tuned to one source. training/ makes the weights."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

LEAK = 0.125


@cache
def arrays(name: str) -> dict[str, np.ndarray]:
    with (files("upscaler.methods") / "weights" / f"{name}.npz").open("rb") as file:
        return dict(np.load(file, allow_pickle=False))


def single_frame(source: str) -> tuple[tuple[np.ndarray, ...], tuple[np.ndarray, ...], float]:
    """Each layer's kernel (outputs, inputs, 3, 3) and bias, and the leak, for samples of 0 to 1."""
    held = arrays(source)
    layers = range(sum(name.startswith("kernel") for name in held))
    kernels, biases = (tuple(held[f"{name}{i}"] for i in layers) for name in ("kernel", "bias"))
    return kernels, biases, float(held["leak"])


@dataclass(frozen=True, eq=False)
class Restorer:
    """Unpadded 3x3 layers and a last 1x1 one, from 8-bit levels to corrections in them.

    It treats all rows alike, so the two fields of a still picture come out the same.
    """

    kernels: tuple[np.ndarray, ...]
    """Each is (outputs, inputs, 3, 3)."""
    activation_params: np.ndarray
    """(layers, 4, channels). A channel's activation is the greater of two lines: the first's
    slope and offset, then the second's. It takes zero to zero."""
    head: np.ndarray
    """(channels, outputs)."""

    @classmethod
    def tuned(cls, name: str, features: np.ndarray) -> "Restorer":
        """The source's condition sets each channel's gain and threshold, so it costs nothing."""
        held = arrays(name)
        hidden = np.tanh(held["hidden"].astype(float) @ features + held["hidden_bias"])
        advice = held["advice"] @ hidden + held["advice_bias"]
        gains, thresholds = np.exp(advice[:, 0]), advice[:, 1]
        at_zero = np.maximum(thresholds, LEAK * thresholds)
        lines = gains, thresholds - at_zero, LEAK * gains, LEAK * thresholds - at_zero
        return cls(
            (held["first"], *held["inner"]), np.stack(lines, 1, dtype=np.float32), held["head"]
        )
