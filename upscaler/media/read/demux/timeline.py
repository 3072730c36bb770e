"""One clock for all streams: where timestamps jump, every stream is shifted by the same amount.

The video leads. At each of its jumps it picks the shift that lets it run on. Sound and
subtitles pass the same place a little earlier or later in the file, and take that shift there.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from upscaler.picture.time import FOREVER, MILLISECOND, SECOND

TrackKind = Literal["video", "audio", "subtitle", "attachment", "cover", "data"]

MAX_GAP = 10 * SECOND
# How far apart in time the packets that lie together in a file can be.
MAX_INTERLEAVE_DELTA = 2 * SECOND
# A demuxer can give a small frame its neighbour's timestamp, which is not a jump.
TIMESTAMP_TOLERANCE = 300 * MILLISECOND
MAX_HELD_PACKETS = 100
# Among so many pictures in a file, one is shown no later than those that are still to come.
MAX_REORDERED = 17


@dataclass(slots=True)
class Packet:
    """A packet with its times in ticks."""

    av_packet: Any
    stream: int
    kind: TrackKind
    pts: int | None
    dts: int | None
    duration: int
    decode_only: bool = False
    """A picture to decode but not to show."""
    restarts: bool = False
    """A picture that does not follow from the last."""
    mistimed: bool = False
    """Its timestamp was damaged, and has been replaced."""
    part: int = 0
    """Of a joined source."""
    decoded: list[Any] | None = None
    """Its frames of sound, if several tracks are made of them."""

    def shift_times(self, shift: int) -> "Packet":
        """Add to its times in place, and return it."""
        self.pts = None if self.pts is None else self.pts + shift
        self.dts = None if self.dts is None else self.dts + shift
        return self

    @property
    def time(self) -> int:
        """When it is presented, as nearly as is known."""
        return (self.dts or 0) if self.pts is None else self.pts

    @property
    def decode_time(self) -> int | None:
        return self.pts if self.dts is None else self.dts


@dataclass
class _Follower:
    shift: int
    expected: int | None = None
    held: list[Packet] = field(default_factory=list)


class Timeline:
    """Puts packets on one clock. Broadcasts and discs are `discontinuous`: their clocks restart.
    Elsewhere a gap is meant."""

    def __init__(self, shift: int, frame_duration: int, discontinuous: bool) -> None:
        self.shift = shift
        self.jumps = 0
        self.subtitle_end = -FOREVER
        self._frame_duration = frame_duration
        self._longest_gap = MAX_GAP if discontinuous else FOREVER
        self._slack = TIMESTAMP_TOLERANCE if discontinuous else SECOND
        self._last: int | None = None
        self._video_end = self._shown_end = self._audio_end = -FOREVER
        self._followers: dict[int, _Follower] = {}

    @property
    def end(self) -> int:
        """The latest time that any picture or sound has reached."""
        return max(self._video_end, self._shown_end, self._audio_end)

    def push(self, packet: Packet) -> Iterator[Packet]:
        if packet.decode_only:
            yield packet.shift_times(self.shift)
            return
        if packet.kind == "video":
            yield from self._lead(packet)
            return
        follower = self._followers.setdefault(packet.stream, _Follower(self.shift))
        if follower.held or (follower.shift == self.shift and self._jumps_alone(follower, packet)):
            follower.held.append(packet)
            if len(follower.held) > MAX_HELD_PACKETS:
                yield from self._release(follower)
        else:
            yield self._follow(follower, packet)

    def flush(self) -> Iterator[Packet]:
        for follower in self._followers.values():
            yield from self._release(follower)

    def _lead(self, packet: Packet) -> Iterator[Packet]:
        if packet.dts is None and self._last is not None:
            # Without a decoding time, reordering cannot be told from a short jump.
            decode_time, slack = packet.pts, max(self._slack, SECOND)
        else:
            decode_time, slack = packet.decode_time, self._slack
        if decode_time is not None and self._last is not None:
            time = decode_time + self.shift
            if time < self._last - slack or time > self.end + self._longest_gap:
                self._join(packet, decode_time)
                yield from self.flush()
        packet.shift_times(self.shift)
        if packet.decode_time is None:
            self._video_end = max(self._video_end, 0) + (packet.duration or self._frame_duration)
        else:
            if self._longest_gap < FOREVER and abs(packet.time - packet.decode_time) > MAX_GAP:
                packet.pts = None
            if packet.dts is not None or self._last is None:
                self._last = (
                    packet.decode_time if packet.dts is not None else packet.decode_time - SECOND
                )
            duration = packet.duration or self._frame_duration
            self._video_end = packet.decode_time + duration
            self._shown_end = max(self._shown_end, packet.time + duration)
        yield packet

    def _join(self, packet: Packet, decode_time: int) -> None:
        self.jumps += 1
        self.shift = max(self._video_end - decode_time, self._shown_end - packet.time)
        # Sound that ran on over a still picture is not cut short.
        if self._audio_end > self._shown_end + SECOND:
            self.shift = self._audio_end - packet.time

    def _jumps_alone(self, follower: _Follower, packet: Packet) -> bool:
        if packet.kind != "audio" or packet.decode_time is None or follower.expected is None:
            return False
        time = packet.decode_time + follower.shift
        return time < follower.expected - self._slack or time > self.end + self._longest_gap

    def _release(self, follower: _Follower) -> Iterator[Packet]:
        held, follower.held = follower.held, []
        if held and follower.shift == self.shift and follower.expected is not None:
            # The video never jumped. Sound that has landed far from it carries on where it was.
            decode_time = held[0].time
            if abs(decode_time + follower.shift - follower.expected) > MAX_INTERLEAVE_DELTA:
                follower.shift = follower.expected - decode_time
        for packet in held:
            yield self._follow(follower, packet)

    def _follow(self, follower: _Follower, packet: Packet) -> Packet:
        if packet.decode_time is None:
            packet.pts = packet.dts = self.shift if follower.expected is None else follower.expected
        else:
            decode_time, wanted = packet.decode_time, follower.expected
            if (
                wanted is None
                or packet.kind != "audio"
                or wanted < self._video_end - MAX_INTERLEAVE_DELTA
            ):
                wanted = self._video_end
            if abs(decode_time + self.shift - wanted) <= abs(decode_time + follower.shift - wanted):
                follower.shift = self.shift
            packet.shift_times(follower.shift)
        follower.expected = packet.time + packet.duration
        if packet.kind == "audio":
            self._audio_end = max(self._audio_end, follower.expected)
        else:
            self.subtitle_end = max(self.subtitle_end, follower.expected)
        return packet
