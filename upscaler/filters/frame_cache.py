"""Keeping what was measured on a frame for as long as windows hold it."""

from collections.abc import Callable
from inspect import ismethod
from typing import Generic, TypeVar
from weakref import WeakMethod

from upscaler.filters.chain import FrameWindow

_Value = TypeVar("_Value")


class FrameCache(Generic[_Value]):
    """Computes a value once for each frame, from a window that is centred on that frame."""

    def __init__(self, compute: Callable[[FrameWindow], _Value]) -> None:
        # A filter and its cache would otherwise keep each other, and many pictures, alive.
        self._compute = WeakMethod(compute) if ismethod(compute) else lambda: compute
        self._values: dict[int, _Value] = {}

    def at(self, window: FrameWindow, offset: int = 0) -> _Value:
        """Return the value of the frame at this offset, which the window must have."""
        centred = FrameWindow(window.frames, window.index + offset)
        time = centred.frame.time
        if time not in self._values:
            first = window.frames[0].time
            self._values = {key: value for key, value in self._values.items() if key >= first}
            compute = self._compute()
            assert compute
            self._values[time] = compute(centred)
        return self._values[time]
