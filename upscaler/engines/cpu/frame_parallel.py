"""Working on several frames at once, each in a lane with buffers of its own.

`restore` has a dozen tasks a frame. Split into bands, each ends with threads that wait for the
slowest, and each band's network begins on rows that give no output. Whole frames are spared both.
"""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, wait
from itertools import cycle
from typing import TYPE_CHECKING

from upscaler.picture.frame import NO_NEIGHBOURS, Neighbours, Planes
from upscaler.system.thread_pool import ThreadPool

if TYPE_CHECKING:
    from upscaler.engines.cpu.engine import CpuPipeline


class FrameParallelPipeline:
    """Starts a frame's stage when it is submitted, and finishes it when it is collected."""

    def __init__(self, lanes: Sequence["CpuPipeline"], pool: ThreadPool) -> None:
        self.lag = len(lanes) - 1
        self._lanes, self._in_turn, self._pool = lanes, cycle(lanes), pool
        self._started: deque[tuple[CpuPipeline, Future[Planes]]] = deque()

    def submit(self, planes: Planes, neighbours: Neighbours = NO_NEIGHBOURS) -> None:
        assert len(self._started) <= self.lag
        lane = next(self._in_turn)
        self._started.append((lane, self._pool.submit(lane.staged, planes, neighbours)))

    def collect(self, outputs: Planes) -> None:
        lane, staged = self._started.popleft()
        lane.finish(staged.result(), outputs)

    def close(self) -> None:
        wait([staged for _, staged in self._started])
        self._started.clear()
        for lane in self._lanes:
            lane.close()
