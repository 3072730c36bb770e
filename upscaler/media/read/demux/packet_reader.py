"""A source's packets from any point of its timeline."""

from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import chain
from typing import Self

import av

from upscaler.media.read.demux.demuxer import Demuxer
from upscaler.media.read.demux.edits import edited
from upscaler.media.read.demux.timeline import SKEW, Stamped, Timeline
from upscaler.media.read.source import Source
from upscaler.picture.time import SECOND, from_ticks

# Sound is stored ahead of its picture, and a subtitle may have begun some time before.
LEAD = 8 * SECOND
MOST_SKIPPED = 2000
SEEK_ATTEMPTS = 4


class Reader:
    """Video starts at the last key frame at or before `start`; other streams about `lead` before.

    With `share` instead, it starts near that share of the file, on a clock of its own.
    """

    def __init__(self, source: Source, start: int = 0, share: float = 0, lead: int = LEAD) -> None:
        self._source = source
        self._stack = ExitStack()
        self._open()
        if source.edits:
            self.timeline.shift, start = 0, start + int((source.duration or 0) * share)
            played = edited(source.edits, start - (0 if share else lead), self._in_file_from)
            self._items = _from_key_frame(self._demuxer.on(self.timeline, played), start)
            return
        try:
            if share and source.seeks_by_byte:
                self.container.seek(int(source.location.size * share), unsupported_byte_offset=True)
            elif share:
                self._seek_time(int((source.duration or 0) * share))
            items = self._seek(start - lead) if start > lead else None
        except av.FFmpegError:
            items = self._open()
        self._items = self._demuxer.on(self.timeline, items)
        if start > 0:
            self._items = _from_key_frame(self._items, start)

    @property
    def end(self) -> int:
        """How far picture and sound have reached, with the rest of a disc's last still."""
        source, reached = self._source, self.timeline.end
        held_from = source.location.last_still_from
        is_held = held_from is not None and reached > held_from - source.origin
        return max(reached, source.duration or 0) if is_held else reached

    def __iter__(self) -> Iterator[Stamped]:
        return self._items

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._stack.close()

    def _open(self) -> Iterator[Stamped]:
        self._stack.close()
        source = self._source
        self.container = self._stack.enter_context(source.location.open())
        self._demuxer = Demuxer(self.container, source.timed_streams)
        self.timeline = Timeline(-source.origin, source.frame_duration, source.is_jumpy)
        return self._demuxer.raw()

    def _in_file_from(self, time: int) -> Iterator[Stamped]:
        self._seek_time(max(time - SKEW, 0))
        return (item.moved(-self._source.origin) for item in self._demuxer.raw())

    def _seek_time(self, time: int) -> None:
        stream = self.container.streams[self._source.video.index]
        if stream.time_base:
            self.container.seek(
                from_ticks(time + self._source.origin, stream.time_base), stream=stream
            )

    def _seek(self, time: int) -> Iterator[Stamped] | None:
        source = self._source
        if source.location.pipe or not source.has_timestamps:
            return None
        if source.index and source.is_jumpy:
            if entry := source.index.before(time):
                position, self.timeline.shift = entry
                self.container.seek(position, unsupported_byte_offset=True)
                return self._from_first_key_frame(time + LEAD - self.timeline.shift) or self._open()
            return None
        # A demuxer may land after the time asked for, so where it lands is checked.
        for attempt in range(SEEK_ATTEMPTS):
            earlier = time - (4**attempt - 1) * LEAD
            with suppress(av.FFmpegError):
                self._seek_time(max(earlier, 0))
                if earlier > 0 and (
                    items := self._from_first_key_frame(time + LEAD + source.origin)
                ):
                    return items
        return self._open()

    def _from_first_key_frame(self, latest: int) -> Iterator[Stamped] | None:
        items = self._demuxer.raw()
        for item in items:
            if item.kind == "video" and item.packet.is_keyframe and item.order is not None:
                return chain([item], items) if item.time <= latest else None
        return None


def _from_key_frame(items: Iterator[Stamped], start: int) -> Iterator[Stamped]:
    """Leaves out the video that need not be decoded to show `start`."""
    group: list[Stamped] = []
    for item in items:
        if item.kind != "video":
            yield item
            if item.time < start + LEAD // 4:
                continue
        else:
            key = item.packet.is_keyframe and not item.hidden
            if key and item.order is not None and item.time <= start:
                group.clear()
            group.append(item)
        if (
            item.order is None
            or (item.order > start and not item.hidden)
            or len(group) > MOST_SKIPPED
        ):
            break
    yield from group
    yield from items
