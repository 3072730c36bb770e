"""Which frame is due: playing, pausing, seeking and stepping. Knows nothing of the window."""

import time
from collections.abc import Callable
from dataclasses import replace

from upscaler.filters.chain import SourceFilter
from upscaler.media.read.decode.frame_reader import VideoPath
from upscaler.media.read.source import Track
from upscaler.media.subtitles.cues import Cue
from upscaler.media.subtitles.track_reader import CueReader
from upscaler.picture.frame import Frame
from upscaler.picture.time import MILLISECOND, SECOND
from upscaler.player.audio.mixer import Mixer
from upscaler.player.playback.clock import Clock
from upscaler.player.playback.feeds import AudioFeed, VideoFeed

# If decoding itself falls this far behind, it skips ahead.
TOO_FAR_BEHIND = 2 * SECOND
MAX_WAIT = 0.1
# So far ahead, subtitles have been read along with the pictures.
READ_WITH_PICTURES = SECOND


class Playback:
    """Owns the feeds of one file, and takes frames from them as the clock makes them due."""

    def __init__(
        self,
        video: VideoPath,
        mixer: Mixer | None,
        clock: Clock,
        *,
        start: int,
        audio: Track | None,
        untimed: bool,
        wake: Callable[[], None],
    ) -> None:
        self.source = video.source
        """Replaced when a subtitle file is added."""
        self.mixer = mixer
        self.clock = clock
        self.audio = audio
        self.frame: Frame | None = None
        self.paused = False
        self.is_held = False
        """While so, the clock does not start."""
        self.shown = self.dropped = self.seeks = 0
        self._video = video
        self._untimed = untimed
        self._wake = wake
        self._audio_feed: AudioFeed | None = None
        self._external_cues: tuple[Track, CueReader] | None = None
        self._wants_next = True
        clock.stop_at(start)
        self.pictures = VideoFeed(video, start, wake)
        try:
            self.choose_audio(audio)
        except BaseException:
            self.close()
            raise

    @property
    def can_seek(self) -> bool:
        return self.source.location.pipe is None

    @property
    def is_seeking(self) -> bool:
        """Whether the frame of the last seek is still to come."""
        return self._wants_next and not (self.pictures.finished and not self.pictures.frames)

    def seek(self, position: int) -> None:
        self.seeks += 1
        self.clock.stop_at(max(position, 0))
        self._restart_pictures(self.clock.now())
        self.choose_audio(self.audio)
        self._wants_next = True

    @property
    def filters(self) -> tuple[SourceFilter, ...]:
        return self._video.filters

    def set_filters(self, filters: tuple[SourceFilter, ...]) -> None:
        """Read on from the frame that is showing, through other source filters."""
        self._video = replace(self._video, filters=filters)
        self.seek(self.clock.now())

    def choose_audio(self, track: Track | None) -> None:
        if self._audio_feed:
            self._audio_feed.close()
        self.audio = track
        self._audio_feed = None
        if self.mixer and track:
            start = max(self.clock.now() - self.mixer.delay, 0)
            self._audio_feed = AudioFeed(self.source, track, start, self.mixer, self.clock)
        elif self.mixer:
            self.mixer.restart(0)

    def cues(self, track: Track, delay: int = 0) -> list[Cue]:
        """Return the track's cues that are due, if it is shown so much later than its own times."""
        now = self.clock.now() - delay
        if not (track.is_external or (self.can_seek and delay < -READ_WITH_PICTURES)):
            return self.pictures.cues.tracks[track.index].showing(now)
        if not self._external_cues or self._external_cues[0] != track:
            self._close_external_cues()
            self._external_cues = track, CueReader(self.source, track, now)
        return self._external_cues[1].showing(now)

    def forced_cues(self, track: Track, delay: int) -> list[Cue]:
        now = self.clock.now() - delay
        return self.pictures.cues.tracks[track.index].showing(now, only_forced=True)

    def pause(self, paused: bool) -> None:
        self.paused = paused
        if paused:
            self.clock.stop_at()

    def step(self, forwards: bool) -> None:
        self.pause(True)
        if self._wants_next or self.frame is None:
            return
        if forwards:
            self._wants_next = bool(self.pictures.frames) or not self.pictures.finished
        elif self.can_seek:
            self.seek(self.frame.time - MILLISECOND)

    def advance(self) -> bool:
        """Moves to the frame that is due, and says whether that is a new one."""
        frames, now = self.pictures.frames, self.clock.now()
        if self._wants_next or (self._untimed and not self.paused):
            if not frames:
                return False
            stepping = self.frame is not None and (self.paused or self._untimed)
            self.frame = self.pictures.take()
            self._wants_next = False
            if stepping and self.frame.time > now:
                self.clock.stop_at(self.frame.time)
            return True
        # The clock starts only now, after the first frame of a seek has been drawn.
        if self.paused or self.is_held:
            return False
        self.clock.run()
        due, deadline = 0, time.monotonic() + MAX_WAIT
        while frames and frames[0].time <= now:
            self.frame = self.pictures.take()
            due += 1
            # After a slow draw, more frames are late than the feed had room for.
            if self.frame.time + self.frame.duration <= now:
                self.pictures.wait(max(deadline - time.monotonic(), 0))
        self.dropped += max(due - 1, 0)
        if due:
            self._catch_up(now)
        return bool(due)

    def seconds_until_due(self) -> float:
        stands = (self.paused or self.is_held) and not self._wants_next
        if not self.pictures.frames or stands:
            return MAX_WAIT
        if self._wants_next or self._untimed or not self.clock.running:
            return 0
        ahead = max(self.pictures.frames[0].time - self.clock.now(), 0)
        return min(ahead / SECOND / self.clock.speed, MAX_WAIT)

    @property
    def ended(self) -> bool:
        audio_running = self._audio_feed and not self._audio_feed.finished
        if not self.pictures.finished or self.pictures.frames or (self.paused and self.frame):
            return False
        if self._untimed or self.frame is None or self._wants_next:
            return True
        end = max(self.frame.time + self.frame.duration, self.pictures.end)
        return not audio_running and self.clock.now() >= end

    def close(self) -> None:
        self.pictures.close()
        self._close_external_cues()
        if self._audio_feed:
            self._audio_feed.close()

    def _close_external_cues(self) -> None:
        if self._external_cues:
            self._external_cues[1].close()
        self._external_cues = None

    def _restart_pictures(self, position: int) -> None:
        self.pictures.close()
        self._close_external_cues()
        self.pictures = VideoFeed(self._video, position, self._wake)

    def _catch_up(self, now: int) -> None:
        assert self.frame
        behind = now - self.frame.time - self.frame.duration
        if behind > TOO_FAR_BEHIND and self.can_seek and not self.pictures.finished:
            self.dropped += behind // self.source.frame_duration
            self._restart_pictures(now + round(self.clock.speed * SECOND / 4))
