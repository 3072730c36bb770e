"""Threads that read ahead of playback. Picture and sound each have one, so neither can starve
the other. A seek replaces them."""

from collections import deque
from collections.abc import Callable
from itertools import takewhile
from threading import Event, Semaphore, Thread

from upscaler.media.fields.cadence import CadencePrior
from upscaler.media.read.decode.audio import AudioDecoder
from upscaler.media.read.decode.frame_reader import FrameReader
from upscaler.media.read.demux.audio_jitter import without_audio_jitter
from upscaler.media.read.demux.packet_reader import SEEK_MARGIN, PacketReader
from upscaler.media.read.demux.timeline import MAX_INTERLEAVE_DELTA
from upscaler.media.read.source import Source, Track
from upscaler.media.subtitles.cues import Cues
from upscaler.picture.frame import Frame
from upscaler.picture.time import SECOND
from upscaler.player.audio.mixer import RATE, Mixer
from upscaler.player.playback.clock import Clock

FRAMES_AHEAD = 8
AUDIO_AHEAD = SECOND
# A subtitle that began longer than this before a seek's target is missed.
SUBTITLE_LEAD = 30 * SECOND
# Enough for the cadence of the first frame to be known.
PREROLL = SECOND // 2


class Feed:
    def __init__(
        self,
        source: Source,
        start: int,
        read: Callable[[PacketReader], None],
        lead: int = SEEK_MARGIN,
    ) -> None:
        self._stop = Event()
        self._error: Exception | None = None
        # A pipe's readers must all exist before any of them reads on.
        reader = PacketReader(source, max(start - PREROLL, 0)) if source.location.pipe else None

        def work() -> None:
            try:
                with reader or PacketReader(source, max(start - PREROLL, 0), lead=lead) as opened:
                    read(opened)
            except Exception as error:
                self._error = error

        self._thread = Thread(target=work, daemon=True)
        self._thread.start()

    @property
    def finished(self) -> bool:
        """Raises whatever stopped it."""
        alive = self._thread.is_alive()
        if self._error:
            raise self._error
        return not alive

    def close(self) -> None:
        self._stop.set()
        self._thread.join(2)


class VideoFeed(Feed):
    """Its first frame is the one on screen at `start`."""

    def __init__(
        self, source: Source, cadence: CadencePrior, start: int, wake: Callable[[], None]
    ) -> None:
        self.frames: deque[Frame] = deque()
        self.cues = Cues(source)
        self.end = 0
        """Once it has finished: where the picture or the sound ends, whichever is later."""
        self._source, self._cadence, self._start, self._wake = source, cadence, start, wake
        self._room, self._arrived = Semaphore(FRAMES_AHEAD), Event()
        lead = SUBTITLE_LEAD if source.of_kind("subtitle") else SEEK_MARGIN
        super().__init__(source, start, self._read, lead)

    def wait(self, seconds: float) -> None:
        """For a frame to be ready, at most that long."""
        self._arrived.clear()
        if not self.frames and not self.finished:
            self._arrived.wait(seconds)

    def take(self) -> Frame:
        self._room.release()
        return self.frames.popleft()

    def close(self) -> None:
        self._stop.set()
        self._room.release(FRAMES_AHEAD)
        super().close()

    def _read(self, reader: PacketReader) -> None:
        video = FrameReader(self._source, reader.container, self._cadence)
        skipped = None
        for frame in video.frames(
            map(self.cues.collect, takewhile(lambda _: not self._stop.is_set(), reader))
        ):
            skipped = frame if frame.time + frame.duration <= self._start else None
            if self._stop.is_set():
                return
            if not skipped:
                self._offer(frame)
        self.end = reader.end
        if skipped:
            # The sound may run on past the last picture.
            self._offer(skipped)

    def _offer(self, frame: Frame) -> None:
        self._room.acquire()
        self.frames.append(frame)
        self._arrived.set()
        if len(self.frames) == 1:
            self._wake()


class AudioFeed(Feed):
    def __init__(
        self, source: Source, track: Track, start: int, mixer: Mixer, clock: Clock
    ) -> None:
        self._track, self._start, self._mixer, self._clock = track, start, mixer, clock
        self._source = source
        mixer.restart(start)
        super().__init__(source, start, self._read)

    def _far_enough(self) -> int:
        return self._clock.now() - self._mixer.delay + AUDIO_AHEAD + MAX_INTERLEAVE_DELTA

    def _read(self, reader: PacketReader) -> None:
        mixer = self._mixer
        decoder = AudioDecoder(self._source, "flt", mixer.layout, RATE, self._start)
        for packet in without_audio_jitter(reader):
            while packet.kind != "subtitle" and packet.time > self._far_enough():
                if self._stop.wait(0.05):
                    return
            ours = packet.stream == self._track.index and packet.time >= self._start - PREROLL
            for frame in decoder.push(packet) if ours else ():
                mixer.add(frame.to_ndarray().reshape(-1, mixer.channels) * decoder.headroom)
            if self._stop.is_set():
                return
