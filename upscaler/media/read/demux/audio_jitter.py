"""Sound whose timestamps stray and come back is laid end to end. A lasting step is kept."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator

from upscaler.media.read.demux.timeline import MISPLACED, Stamped
from upscaler.picture.time import MILLISECOND, SECOND

ROUNDING = 2 * MILLISECOND
LONGEST_STRAYING = SECOND


class _Track:
    def __init__(self) -> None:
        self._held: deque[Stamped] = deque()
        self._expected: int | None = None

    def push(self, item: Stamped | None) -> Iterator[Stamped]:
        """Packets are held only while one is in doubt."""
        self._held.extend([item] if item else [])
        while self._held and (step := self._lasting_step(item is None)) is not None:
            first = self._held.popleft()
            if self._expected is not None:
                first.moved(self._expected + step - first.time)
            self._expected = first.time + first.duration if first.duration else None
            yield first

    def _lasting_step(self, ending: bool) -> int | None:
        if self._expected is None:
            return 0
        due, step = self._expected, self._held[0].time - self._expected
        if not ROUNDING < abs(step) <= MISPLACED:
            return step
        for item in self._held:
            error, due = item.time - due, due + item.duration
            if not item.duration or abs(error) > MISPLACED:
                return step
            if abs(error) <= ROUNDING or (error > 0) != (step > 0):
                return 0
            step = min(step, error, key=abs)
        return step if ending or due - self._expected > LONGEST_STRAYING else None


def steadied(items: Iterable[Stamped]) -> Iterator[Stamped]:
    tracks: defaultdict[int, _Track] = defaultdict(_Track)
    for item in items:
        yield from tracks[item.stream].push(item) if item.kind == "audio" else [item]
    for track in tracks.values():
        yield from track.push(None)
