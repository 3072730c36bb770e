"""The packets of an ordered edition, on the timeline on which it plays."""

from collections.abc import Callable, Iterator, Sequence

from upscaler.media.read.demux.timeline import MAX_INTERLEAVE_DELTA, Packet
from upscaler.media.read.source import Edit


def edited(
    edits: Sequence[Edit], start: int, packets_from: Callable[[int], Iterator[Packet]]
) -> Iterator[Packet]:
    """From about `start` on. `packets_from` seeks to a key frame at or before a time."""
    position = 0
    for edit in edits:
        shift, position = position - edit.start, position + edit.end - edit.start
        if position > start or edit is edits[-1]:
            first = min(max(edit.start, start - shift), edit.end - 1)
            for packet in _part(edit, packets_from(first)):
                yield packet.shift_times(shift)


def _part(edit: Edit, packets: Iterator[Packet]) -> Iterator[Packet]:
    """Pictures outside the edit come hidden, since those inside may be predicted from them."""
    begun = False
    for packet in packets:
        if packet.kind == "video":
            if (packet.decode_time or 0) >= edit.end + MAX_INTERLEAVE_DELTA:
                return
            if begun or packet.av_packet.is_keyframe:
                packet.decode_only = not edit.start <= packet.time + packet.duration // 4 < edit.end
                packet.restarts, begun = not begun, True
                yield packet
        elif packet.kind == "audio":
            if edit.start <= packet.time + packet.duration // 2 < edit.end:
                yield packet
        elif (
            packet.time < edit.end
            and max(packet.time + packet.duration, packet.time + 1) > edit.start
        ):
            end, packet.pts = (
                min(packet.time + packet.duration, edit.end),
                max(packet.time, edit.start),
            )
            packet.dts, packet.duration = packet.pts, end - packet.pts
            yield packet
