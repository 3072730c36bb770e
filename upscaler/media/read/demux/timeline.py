"""One clock for all streams: where timestamps jump, every stream is shifted by the same amount.

The video leads. At each of its jumps it picks the shift that lets it run on. Sound and
subtitles pass the same place a little earlier or later in the file, and take that shift there.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from upscaler.picture.time import FOREVER, MILLISECOND, SECOND

Kind = Literal["video", "audio", "subtitle", "attachment", "cover", "data"]

LONGEST_GAP = 10 * SECOND
# How far apart in time the packets that lie together in a file can be.
SKEW = 2 * SECOND
# A demuxer can give a small frame its neighbour's timestamp, which is not a jump.
MISPLACED = 300 * MILLISECOND
MOST_HELD = 100


@dataclass(slots=True)
class Stamped:
    """A packet with its times in ticks."""

    packet: Any
    stream: int
    kind: Kind
    pts: int | None
    dts: int | None
    duration: int
    hidden: bool = False
    """A picture to decode but not to show."""
    restarts: bool = False
    """A picture that does not follow from the last."""

    def moved(self, shift: int) -> "Stamped":
        self.pts = None if self.pts is None else self.pts + shift
        self.dts = None if self.dts is None else self.dts + shift
        return self

    @property
    def time(self) -> int:
        """When it is presented, as nearly as is known."""
        return (self.dts or 0) if self.pts is None else self.pts

    @property
    def order(self) -> int | None:
        return self.pts if self.dts is None else self.dts


@dataclass
class _Follower:
    shift: int
    expected: int | None = None
    held: list[Stamped] = field(default_factory=list)


class Timeline:
    """`jumpy` is for broadcast and disc streams, whose clocks restart. Elsewhere a gap is meant."""

    def __init__(self, shift: int, frame_duration: int, jumpy: bool) -> None:
        self.shift = shift
        self.jumps = 0
        self.subtitle_end = -FOREVER
        self._frame_duration = frame_duration
        self._longest_gap = LONGEST_GAP if jumpy else FOREVER
        self._slack = MISPLACED if jumpy else SECOND
        self._last: int | None = None
        self._video_end = self._shown_end = self._sound_end = -FOREVER
        self._followers: dict[int, _Follower] = {}

    @property
    def end(self) -> int:
        """The latest time that any picture or sound has reached."""
        return max(self._video_end, self._shown_end, self._sound_end)

    def push(self, item: Stamped) -> Iterator[Stamped]:
        if item.hidden:
            yield item
            return
        if item.kind == "video":
            yield from self._lead(item)
            return
        follower = self._followers.setdefault(item.stream, _Follower(self.shift))
        if follower.held or (follower.shift == self.shift and self._jumps_alone(follower, item)):
            follower.held.append(item)
            if len(follower.held) > MOST_HELD:
                yield from self._release(follower)
        else:
            yield self._follow(follower, item)

    def flush(self) -> Iterator[Stamped]:
        for follower in self._followers.values():
            yield from self._release(follower)

    def _lead(self, item: Stamped) -> Iterator[Stamped]:
        if item.dts is None and self._last is not None:
            # Without a decoding time, reordering cannot be told from a short jump.
            order, slack = item.pts, max(self._slack, SECOND)
        else:
            order, slack = item.order, self._slack
        if order is not None and self._last is not None:
            time = order + self.shift
            if time < self._last - slack or time > self.end + self._longest_gap:
                self._join(item, order)
                yield from self.flush()
        item.moved(self.shift)
        if item.order is None:
            self._video_end = max(self._video_end, 0) + (item.duration or self._frame_duration)
        else:
            if self._longest_gap < FOREVER and abs(item.time - item.order) > LONGEST_GAP:
                item.pts = None
            if item.dts is not None or self._last is None:
                self._last = item.order if item.dts is not None else item.order - SECOND
            duration = item.duration or self._frame_duration
            self._video_end = item.order + duration
            self._shown_end = max(self._shown_end, item.time + duration)
        yield item

    def _join(self, item: Stamped, order: int) -> None:
        self.jumps += 1
        self.shift = max(self._video_end - order, self._shown_end - item.time)
        # Sound that ran on over a still picture is not cut short.
        if self._sound_end > self._shown_end + SECOND:
            self.shift = self._sound_end - item.time

    def _jumps_alone(self, follower: _Follower, item: Stamped) -> bool:
        if item.kind != "audio" or item.order is None or follower.expected is None:
            return False
        time = item.order + follower.shift
        return time < follower.expected - self._slack or time > self.end + self._longest_gap

    def _release(self, follower: _Follower) -> Iterator[Stamped]:
        held, follower.held = follower.held, []
        if held and follower.shift == self.shift and follower.expected is not None:
            # The video never jumped. Sound that has landed far from it carries on where it was.
            order = held[0].time
            if abs(order + follower.shift - follower.expected) > SKEW:
                follower.shift = follower.expected - order
        for item in held:
            yield self._follow(follower, item)

    def _follow(self, follower: _Follower, item: Stamped) -> Stamped:
        if item.order is None:
            item.pts = item.dts = self.shift if follower.expected is None else follower.expected
        else:
            order, wanted = item.order, follower.expected
            if wanted is None or item.kind != "audio" or wanted < self._video_end - SKEW:
                wanted = self._video_end
            follower.shift = min(self.shift, follower.shift, key=lambda s: abs(order + s - wanted))
            item.moved(follower.shift)
        follower.expected = item.time + item.duration
        if item.kind == "audio":
            self._sound_end = max(self._sound_end, follower.expected)
        else:
            self.subtitle_end = max(self.subtitle_end, follower.expected)
        return item
