"""The packets of an ordered edition, on the timeline on which it plays."""

from collections.abc import Callable, Iterator, Sequence

from upscaler.media.read.demux.timeline import SKEW, Stamped
from upscaler.media.read.source import Edit


def edited(
    edits: Sequence[Edit], start: int, items_from: Callable[[int], Iterator[Stamped]]
) -> Iterator[Stamped]:
    """From about `start` on. `items_from` seeks to a key frame at or before a time of the file."""
    position = 0
    for edit in edits:
        shift, position = position - edit.start, position + edit.end - edit.start
        if position > start or edit is edits[-1]:
            first = min(max(edit.start, start - shift), edit.end - 1)
            for item in _part(edit, items_from(first)):
                yield item.moved(shift)


def _part(edit: Edit, items: Iterator[Stamped]) -> Iterator[Stamped]:
    """Pictures outside the edit come hidden, since those inside may be predicted from them."""
    begun = False
    for item in items:
        if item.kind == "video":
            if (item.order or 0) >= edit.end + SKEW:
                return
            if begun or item.packet.is_keyframe:
                item.hidden = not edit.start <= item.time + item.duration // 4 < edit.end
                item.restarts, begun = not begun, True
                yield item
        elif item.kind == "audio":
            if edit.start <= item.time + item.duration // 2 < edit.end:
                yield item
        elif item.time < edit.end and max(item.time + item.duration, item.time + 1) > edit.start:
            end, item.pts = min(item.time + item.duration, edit.end), max(item.time, edit.start)
            item.dts, item.duration = item.pts, end - item.pts
            yield item
