"""Sound whose timestamps stray and come back is laid end to end. A lasting step is kept."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator

from upscaler.media.read.demux.timeline import TIMESTAMP_TOLERANCE, Packet
from upscaler.picture.time import MILLISECOND, SECOND

ROUNDING = 2 * MILLISECOND
MAX_JITTER_DURATION = SECOND


class _Track:
    def __init__(self) -> None:
        self._held: deque[Packet] = deque()
        self._expected: int | None = None

    def push(self, packet: Packet | None) -> Iterator[Packet]:
        """Packets are held only while one is in doubt."""
        if packet:
            self._held.append(packet)
        while self._held and (step := self._lasting_step(packet is None)) is not None:
            first = self._held.popleft()
            if self._expected is not None:
                first.shift_times(self._expected + step - first.time)
            self._expected = first.time + first.duration if first.duration else None
            yield first

    def _lasting_step(self, ending: bool) -> int | None:
        if self._expected is None:
            return 0
        due, step = self._expected, self._held[0].time - self._expected
        if not ROUNDING < abs(step) <= TIMESTAMP_TOLERANCE:
            return step
        for packet in self._held:
            error, due = packet.time - due, due + packet.duration
            if not packet.duration or abs(error) > TIMESTAMP_TOLERANCE:
                return step
            if abs(error) <= ROUNDING or (error > 0) != (step > 0):
                return 0
            step = min(step, error, key=abs)
        return step if ending or due - self._expected > MAX_JITTER_DURATION else None


def without_audio_jitter(packets: Iterable[Packet]) -> Iterator[Packet]:
    tracks: defaultdict[int, _Track] = defaultdict(_Track)
    for packet in packets:
        yield from tracks[packet.stream].push(packet) if packet.kind == "audio" else [packet]
    for track in tracks.values():
        yield from track.push(None)
