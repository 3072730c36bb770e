"""What a source filter is, and running a list of them over a video."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from threading import Event

from upscaler.picture.frame import Frame
from upscaler.picture.time import SECOND
from upscaler.system.thread_pool import ThreadPool

# Frames further apart are not filtered together. So a radius in frames is also one in time.
MAX_FRAME_DISTANCE = SECOND // 5
FRAMES_IN_FLIGHT = 5
# One thread for the first filter and one for the rest; more would only fight for the GIL.
_WORKERS = ThreadPool(1), ThreadPool(1)


@dataclass(frozen=True)
class FrameWindow:
    """A frame with those around it, as far as they run on in the same format."""

    frames: Sequence[Frame]
    index: int

    @property
    def frame(self) -> Frame:
        return self.frames[self.index]

    def at(self, offset: int) -> Frame | None:
        """Return the frame so many later, or earlier if that is negative."""
        index = self.index + offset
        return self.frames[index] if 0 <= index < len(self.frames) else None


FrameFunction = Callable[[FrameWindow], Frame]


@dataclass(frozen=True)
class SourceFilter:
    """A change to whole frames. It runs on the processor as they are read, for either engine."""

    name: str
    radius: int
    """How many frames it reads on each side."""
    start: Callable[[], FrameFunction]
    """Makes the function for one run of frames. That may keep buffers and caches, but its result
    must follow from the window alone, or chunks would differ from a whole run. It must not write
    to the window's planes."""


def preroll_of(filters: Sequence[SourceFilter], frame_distance: int = MAX_FRAME_DISTANCE) -> int:
    """Return how much earlier reading must begin, for a frame to be filtered as in a whole run."""
    return sum(each.radius for each in filters) * frame_distance


def _runs_on(earlier: Frame, later: Frame) -> bool:
    same_scan = (earlier.neighbours.field is None) == (later.neighbours.field is None)
    near = later.time - earlier.time <= MAX_FRAME_DISTANCE
    return near and same_scan and earlier.format == later.format


def windows(frames: Iterable[Frame], radius: int) -> Iterator[FrameWindow]:
    """Yield each frame's window, once `radius` later frames have come or its run has ended."""
    held: deque[Frame] = deque()
    index = 0
    for frame in map(_packed, frames):
        if held and not _runs_on(held[-1], frame):
            yield from _rest(held, index, radius)
            held, index = deque(), 0
        held.append(frame)
        if len(held) - index > radius:
            yield FrameWindow(tuple(held), index)
            if index < radius:
                index += 1
            else:
                held.popleft()
    yield from _rest(held, index, radius)


def _rest(held: deque[Frame], first: int, radius: int) -> Iterator[FrameWindow]:
    for index in range(first, len(held)):
        start = max(index - radius, 0)
        yield FrameWindow(tuple(held)[start:], index - start)


def _packed(frame: Frame) -> Frame:
    """Close the gaps between a decoder's rows, so that kernels are compiled for one layout."""
    planes = [p if p.flags.c_contiguous and p.flags.writeable else p.copy() for p in frame.planes]
    return replace(frame, planes=planes)


def _applied(
    source_filter: SourceFilter, frames: Iterable[Frame], worker: ThreadPool
) -> Iterator[Frame]:
    """Filter in the background. Reading stays in the caller's thread, which owns the input."""
    function, abandoned = source_filter.start(), Event()

    def apply(window: FrameWindow) -> Frame:
        return window.frame if abandoned.is_set() else function(window)

    pending: deque[Future[Frame]] = deque()
    try:
        for window in windows(frames, source_filter.radius):
            pending.append(worker.submit(apply, window))
            if len(pending) > FRAMES_IN_FLIGHT:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        # After a seek, the workers are wanted for other frames.
        abandoned.set()


def filtered(frames: Iterable[Frame], filters: Sequence[SourceFilter]) -> Iterable[Frame]:
    """Run the filters in turn. Each sees what the one before made, of the neighbours too."""
    for index, each in enumerate(filters):
        frames = _applied(each, frames, _WORKERS[min(index, 1)])
    return frames
