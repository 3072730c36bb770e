"""Reading a file through, for what its header cannot be trusted on: duration and key frames."""

from array import array
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from upscaler.media.bitstream.audio import SoundForm, sound_form
from upscaler.media.read.demux.timeline import Stamped, Timeline
from upscaler.picture.time import SECOND

# Fewer packets of a form are damage.
FEWEST_OF_A_FORM = 4


@dataclass
class Index:
    """Another thread may fill it while it is being read."""

    size: int
    complete: bool = False
    end: int = 0
    jumps: int = 0
    sound_forms: dict[int, Counter[SoundForm]] = field(default_factory=dict)
    _times: array = field(default_factory=lambda: array("q"))
    _entries: list[tuple[int, int]] = field(default_factory=list)

    def fill(self, items: Iterator[Stamped], timeline: Timeline) -> None:
        for item in items:
            packet = item.packet
            if item.kind == "audio" and (form := sound_form(memoryview(packet))):
                self.sound_forms.setdefault(item.stream, Counter())[form] += 1
            usable = item.kind == "video" and item.pts is not None and packet.pos is not None
            # Entries are a second apart, so that they stay few when every frame is a key frame.
            if (
                usable
                and packet.is_keyframe
                and (not self._times or item.time >= self._times[-1] + SECOND)
            ):
                self._entries.append((packet.pos, timeline.shift))
                self._times.append(item.time)
                self.end = timeline.end
        self.end, self.jumps, self.complete = max(timeline.end, 0), timeline.jumps, True

    @property
    def duration(self) -> int:
        """Until the index is complete, an estimate from the share of the file that it covers."""
        with suppress(IndexError, ZeroDivisionError):
            if not self.complete:
                return self.end * self.size // self._entries[-1][0]
        return self.end

    def forms_of(self, stream: int) -> list[SoundForm]:
        counts = self.sound_forms.get(stream, Counter())
        return [form for form, count in counts.items() if count >= FEWEST_OF_A_FORM]

    def before(self, time: int) -> tuple[int, int] | None:
        """The byte position of a key frame at or before `time`, and the timeline's shift there."""
        at = bisect_right(self._times, time)
        return self._entries[at - 1] if at else None
