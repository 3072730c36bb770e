"""Which parts of the timeline a track's packets cover, noted as they are written."""

import heapq
from dataclasses import dataclass, field

from upscaler.media.read.demux.timeline import MAX_REORDERED
from upscaler.picture.time import FOREVER, SECOND, TimeRange

MIN_GAP = SECOND
GAPS_KEPT = 3


@dataclass
class Coverage:
    """Times count from the start of the output."""

    start: int = FOREVER
    last_start: int = -FOREVER
    end: int = -FOREVER
    total: int = 0
    """The sum of the packets' durations."""
    _gaps: list[tuple[int, int]] = field(default_factory=list)
    _reordered: list[tuple[int, int]] = field(default_factory=list)

    def add_sound(self, time: int, duration: int) -> None:
        self._add(time, duration, self.end)

    def add_picture(self, time: int, duration: int) -> None:
        """A picture that is held for long counts as a gap, since it may stand for lost ones."""
        heapq.heappush(self._reordered, (time, duration))
        if len(self._reordered) > MAX_REORDERED:
            self._add(*heapq.heappop(self._reordered), self.last_start)

    def finish(self) -> None:
        while self._reordered:
            self._add(*heapq.heappop(self._reordered), self.last_start)

    @property
    def is_empty(self) -> bool:
        return self.start == FOREVER

    @property
    def longest_gaps(self) -> list[TimeRange]:
        return [TimeRange(start, start + length) for length, start in sorted(self._gaps)[::-1]]

    def _add(self, time: int, duration: int, covered_until: int) -> None:
        if time - covered_until >= MIN_GAP and not self.is_empty:
            keep = heapq.heappush if len(self._gaps) < GAPS_KEPT else heapq.heappushpop
            keep(self._gaps, (time - covered_until, covered_until))
        self.start = min(self.start, time)
        self.last_start = max(self.last_start, time)
        self.end = max(self.end, time + duration)
        self.total += duration
