"""Full screen on the monitor that a Wayland window is on."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_MAX_WORDS = 128


@contextmanager
def output_left_open(glfw: Any, monitor: Any) -> Iterator[None]:
    """A window cannot know where it is, so the protocol lets it name no output and leave the
    choice to the compositor. glfw always names its monitor's, so that is blanked meanwhile."""
    output = glfw.get_wayland_monitor(monitor)
    words = ctypes.cast(monitor, ctypes.POINTER(ctypes.c_void_p))
    # The search ends at the field, which is within the monitor's record.
    at = next((n for n in range(_MAX_WORDS if output else 0) if words[n] == output), None)
    if at is not None:
        words[at] = None
    try:
        yield
    finally:
        if at is not None:
            words[at] = output
