"""Reading a file through, for what its header cannot be trusted on: duration and key frames."""

from array import array
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from upscaler.media.bitstream.audio import AudioConfig, audio_config
from upscaler.media.read.demux.timeline import Packet, Timeline
from upscaler.picture.time import SECOND

# Fewer packets of a form are damage.
MIN_PACKETS_OF_A_CONFIG = 4


@dataclass
class KeyFrameIndex:
    """Another thread may fill it while it is being read."""

    size: int
    complete: bool = False
    end: int = 0
    jumps: int = 0
    audio_configs: dict[int, Counter[AudioConfig]] = field(
        default_factory=lambda: defaultdict(Counter)
    )
    _times: array = field(default_factory=lambda: array("q"))
    _entries: list[tuple[int, int]] = field(default_factory=list)

    def fill(self, packets: Iterator[Packet], timeline: Timeline) -> None:
        for packet in packets:
            av_packet = packet.av_packet
            if packet.kind == "audio" and (form := audio_config(memoryview(av_packet))):
                self.audio_configs[packet.stream][form] += 1
            usable = packet.kind == "video" and packet.pts is not None and av_packet.pos is not None
            # Entries are a second apart, so that they stay few when every frame is a key frame.
            if (
                usable
                and av_packet.is_keyframe
                and (not self._times or packet.time >= self._times[-1] + SECOND)
            ):
                self._entries.append((av_packet.pos, timeline.shift))
                self._times.append(packet.time)
                self.end = timeline.end
        self.end, self.jumps, self.complete = max(timeline.end, 0), timeline.jumps, True

    @property
    def duration(self) -> int:
        """Until the index is complete, an estimate from the share of the file that it covers."""
        with suppress(IndexError, ZeroDivisionError):
            if not self.complete:
                return self.end * self.size // self._entries[-1][0]
        return self.end

    def audio_configs_of(self, stream: int) -> list[AudioConfig]:
        counts = self.audio_configs.get(stream, Counter())
        return [form for form, count in counts.items() if count >= MIN_PACKETS_OF_A_CONFIG]

    def before(self, time: int) -> tuple[int, int] | None:
        """The byte position of a key frame at or before `time`, and the timeline's shift there."""
        at = bisect_right(self._times, time)
        return self._entries[at - 1] if at else None
