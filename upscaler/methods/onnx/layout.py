"""How a model wants its frames arranged in a tensor."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from upscaler.errors import UpscalerError

MAX_FRAMES = 15
FRAMES_IF_FREE = 5
# The order of the axes after the batch. Frames and channels share the axis that is called S.
_STACKED, _STACKED_LAST = "SHW", "HWS"
_WITH_TIME_AXIS = "TCHW", "CTHW", "THWC"
_OURS = "TCHW"


@dataclass(frozen=True)
class TensorLayout:
    """One reading of a model's input."""

    axes: str
    channels: int
    frames: int
    """An odd number. The middle one is enlarged."""
    fixed: tuple[int | None, int | None]
    """The height and the width, where it takes only one."""

    def pack(self, frames: np.ndarray) -> np.ndarray:
        """Make the tensor, from frames by channels by rows by columns."""
        if "S" in self.axes:
            stacked = frames.reshape(-1, *frames.shape[2:])
            return stacked.transpose([_STACKED.index(axis) for axis in self.axes])[None]
        return frames.transpose([_OURS.index(axis) for axis in self.axes])[None]

    def unpack(self, tensor: object) -> np.ndarray:
        """Return the middle frame of an output, as channels by rows by columns."""
        ranks = (4,) if "S" in self.axes else (4, 5)
        if (
            not isinstance(tensor, np.ndarray)
            or tensor.ndim not in ranks
            or tensor.dtype.kind != "f"
        ):
            raise UpscalerError("its output is not a picture of floats")
        if tensor.ndim == 5:
            frames = tensor[0].transpose([self.axes.index(axis) for axis in _OURS])
            planes = frames[len(frames) // 2]
        else:
            planes = tensor[0] if self.axes.endswith("W") else tensor[0].transpose(2, 0, 1)
        if len(planes) == self.frames * self.channels:
            return planes[self.frames // 2 * self.channels :][: self.channels]
        if len(planes) != self.channels:
            raise UpscalerError(f"it turns {self.channels} channels into {len(planes)}")
        return planes


def _has_a_middle(frames: int) -> bool:
    return frames % 2 == 1 and frames <= MAX_FRAMES


def _readings(axes: str, lengths: dict[str, int | None]) -> list[tuple[int, int]]:
    """Return the counts of channels and frames that the lengths allow."""
    if "S" not in axes:
        return [(c, lengths["T"] or FRAMES_IF_FREE) for c in (3, 1) if lengths["C"] in (c, None)]
    if (stack := lengths["S"]) is None:
        return [(3, 1), (1, 1)] if axes == _STACKED else []
    return [(3, stack // 3)] if stack % 3 == 0 else [(1, stack)]


def layouts_for(shape: Sequence[int | None]) -> list[TensorLayout]:
    """List the readings of an input's shape, the likeliest first. None is a free length."""
    orders = {4: (_STACKED, _STACKED_LAST), 5: _WITH_TIME_AXIS}.get(len(shape), ())
    if not orders or shape[0] not in (1, None):
        return []
    found = []
    for axes in orders:
        lengths = dict(zip(axes, shape[1:], strict=True))
        found += [
            TensorLayout(axes, channels, frames, (lengths["H"], lengths["W"]))
            for channels, frames in _readings(axes, lengths)
            if _has_a_middle(frames)
        ]
    # A picture that is 1 or 3 high is less likely than one with its channels last.
    return sorted(found, key=lambda layout: any(n in (1, 3) for n in layout.fixed))
