"""Timestamps that leap away and come straight back are damage, and not a gap."""

from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import islice

from upscaler.media.read.demux.timeline import MAX_GAP, Packet
from upscaler.picture.time import SECOND

MIN_LEAP, BACK_WITHIN = SECOND, SECOND // 2
# A demuxer gives the packets without a time of their own that of the last one that had one.
MAX_WILD_PACKETS, MAX_LOOKED_AHEAD = 64, 500
# On a disc, no picture is shown this long after it is decoded.
MAX_DISC_REORDERING = 2 * SECOND
MAX_LAST_STILL = 255 * SECOND


def _clock_of(packet: Packet) -> int | None:
    """Return the time that should run on evenly. A picture's own does not, if it is reordered."""
    if packet.kind == "subtitle" or packet.decode_only:
        return None
    return packet.dts if packet.kind == "video" else packet.decode_time


def _following(stream: int, ahead: deque[Packet], rest: Iterator[Packet]) -> Iterator[Packet]:
    """Yield a stream's next packets. What is read for that is added to `ahead`."""
    for index in range(MAX_LOOKED_AHEAD):
        if index == len(ahead):
            if (packet := next(rest, None)) is None:
                return
            ahead.append(packet)
        if ahead[index].stream == stream:
            yield ahead[index]


def _comes_back(first: Packet, due: int, frame_duration: int, following: Iterator[Packet]) -> bool:
    """Whether a stream soon returns to its old clock."""
    previous, last = first, _clock_of(first) or 0
    direction = 1 if last > due else -1
    for packet in islice(following, MAX_WILD_PACKETS):
        due += previous.duration or frame_duration
        if (time := _clock_of(packet)) is not None:
            # After a real pause, durations may catch up with a clock that never went back.
            leaps_back = (last - time) * direction > MIN_LEAP - BACK_WITHIN
            if leaps_back and abs(time - due) <= BACK_WITHIN:
                return True
            last = time
        previous = packet
    return False


def _is_shown_at_a_wild_time(packet: Packet, decoded: int, following: Iterator[Packet]) -> bool:
    """In a slide show FFmpeg takes each picture to be decoded when the one before is shown."""
    wait = packet.time - decoded
    if abs(wait) <= MAX_DISC_REORDERING:
        return False
    if wait < 0:
        return True
    # The next may have been given this one's time to be decoded at, so its own is asked.
    later = next((each.pts for each in following if each.pts is not None), None)
    return wait > MAX_LAST_STILL if later is None else later < packet.time - MAX_DISC_REORDERING


def without_wild_timestamps(
    packets: Iterator[Packet], frame_duration: int, on_disc: bool
) -> Iterator[Packet]:
    """Give such packets the time that was due, and mark them."""
    due: dict[int, int] = {}
    ahead: deque[Packet] = deque()
    while packet := (ahead.popleft() if ahead else next(packets, None)):
        if (time := _clock_of(packet)) is not None:
            expected = due.get(packet.stream, time)
            following = partial(_following, packet.stream, ahead, packets)
            leaps = abs(time - expected) > MIN_LEAP
            if leaps and _comes_back(packet, expected, frame_duration, following()):
                if abs(packet.time - expected) > MIN_LEAP:
                    packet.shift_times(expected - time)
                packet.dts, packet.mistimed, time = expected, True, expected
            if on_disc and _is_shown_at_a_wild_time(packet, time, following()):
                packet.pts, packet.mistimed = None, True
            due[packet.stream] = time + packet.duration
        elif on_disc and packet.kind == "subtitle" and due:
            now = max(due.values())
            packet.shift_times(now - packet.time if abs(packet.time - now) > MAX_GAP else 0)
        yield packet
