"""Threads that read ahead of playback. Video and audio each have one, so neither can starve
the other. A seek replaces them."""

from collections import deque
from collections.abc import Callable
from itertools import takewhile
from threading import Event, Semaphore, Thread

from upscaler.media.read.decode.audio import AudioDecoder
from upscaler.media.read.decode.frame_reader import FrameReader, VideoPath
from upscaler.media.read.demux.audio_jitter import without_audio_jitter
from upscaler.media.read.demux.packet_reader import SEEK_MARGIN
from upscaler.media.read.demux.readers import Reader, read_from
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
# An audio decoder needs the packets before the first one that is heard.
AUDIO_PREROLL = SECOND // 2


class Feed:
    """A thread that gives `read` the packets from `start` on."""

    def __init__(
        self,
        source: Source,
        start: int,
        read: Callable[[Reader], None],
        lead: int = SEEK_MARGIN,
    ) -> None:
        self._stop = Event()
        self._error: Exception | None = None
        # A pipe's readers must all exist before any of them reads on.
        start = max(start, 0)
        reader = read_from(source, start) if source.location.pipe else None

        def work() -> None:
            try:
                with reader or read_from(source, start, lead=lead) as opened:
                    read(opened)
            except Exception as error:
                self._error = error

        self._thread = Thread(target=work, daemon=True)
        self._thread.start()

    @property
    def finished(self) -> bool:
        """Whether the thread has ended. This raises whatever stopped it."""
        alive = self._thread.is_alive()
        if self._error:
            raise self._error
        return not alive

    def close(self) -> None:
        self._stop.set()
        self._thread.join(2)


class VideoFeed(Feed):
    """Keeps a few frames ready, from the one that is on screen at `start`, and collects cues."""

    def __init__(self, video: VideoPath, start: int, wake: Callable[[], None]) -> None:
        source = video.source
        self.frames: deque[Frame] = deque()
        self.cues = Cues(source)
        self.end = 0
        """Once it has finished: where the picture or the sound ends, whichever is later."""
        self._video = video
        self._start = start
        self._wake = wake
        self._room = Semaphore(FRAMES_AHEAD)
        self._arrived = Event()
        lead = SUBTITLE_LEAD if source.of_kind("subtitle") else SEEK_MARGIN
        super().__init__(source, start - video.preroll(exact=False), self._read, lead)

    def wait(self, seconds: float) -> None:
        """Wait for a frame to be ready, at most that long."""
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

    def _read(self, reader: Reader) -> None:
        packets = map(self.cues.collect, takewhile(lambda _: not self._stop.is_set(), reader))
        skipped = None
        for frame in FrameReader(self._video).frames(packets):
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
    """Decodes one track into the mixer, a little ahead of the clock."""

    def __init__(
        self, source: Source, track: Track, start: int, mixer: Mixer, clock: Clock
    ) -> None:
        self._track = track
        self._start = start
        self._mixer = mixer
        self._clock = clock
        self._source = source
        mixer.restart(start)
        super().__init__(source, start - AUDIO_PREROLL, self._read)

    def _far_enough(self) -> int:
        return self._clock.now() - self._mixer.delay + AUDIO_AHEAD + MAX_INTERLEAVE_DELTA

    def _read(self, reader: Reader) -> None:
        mixer = self._mixer
        picked = () if mixer.side is None else (mixer.side, mixer.side)
        decoder = AudioDecoder(self._source, "flt", mixer.layout, RATE, self._start, picked)
        for packet in without_audio_jitter(reader):
            while packet.kind != "subtitle" and packet.time > self._far_enough():
                if self._stop.wait(0.05):
                    return
            # After a stalled read, the mixer may already belong to another feed.
            if self._stop.is_set():
                return
            if packet.stream == self._track.index and packet.time >= self._start - AUDIO_PREROLL:
                for frame in decoder.push(packet):
                    mixer.add(frame.to_ndarray().reshape(-1, mixer.channels) * decoder.headroom)
