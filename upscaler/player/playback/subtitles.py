"""Which subtitle cues are due."""

from upscaler.media.read.source import Track
from upscaler.media.subtitles.cues import Cue, can_be_drawn
from upscaler.player.playback.playback import Playback
from upscaler.player.state import PlayerState


def due_cues(playback: Playback, state: PlayerState) -> list[Cue]:
    """Return the chosen track's cues. With subtitles off, a disc still shows its forced lines."""
    if not state.subtitles_visible:
        return []
    if state.subtitles:
        return playback.cues(state.subtitles, state.subtitle_delay)
    if state.forced_subtitles:
        for track in _tracks_for_forced_lines(playback):
            if cues := playback.forced_cues(track, state.subtitle_delay):
                return cues
    return []


def _tracks_for_forced_lines(playback: Playback) -> list[Track]:
    """Return the tracks in the language that is being heard, or else the first."""
    every = playback.source.of_kind("subtitle")
    drawn = [track for track in every if can_be_drawn(track) and not track.is_external]
    audio = playback.audio
    return [track for track in drawn if audio and track.language == audio.language] or drawn[:1]
