"""Which tracks a text such as `1,fre` asks for."""

from upscaler.errors import UsageError
from upscaler.media.languages import language_code, regional_tag
from upscaler.media.read.demux.timeline import TrackKind
from upscaler.media.read.source import Source, Track


def _speaks(track: Track, word: str) -> bool:
    if regional := regional_tag(word):
        return track.regional == regional
    return (track.language or "und") in (word, language_code(word))


def select_tracks(source: Source, kind: TrackKind, selection: str | int) -> list[Track]:
    """List the tracks that match `selection`: all, none, or numbers and languages, as in 1,fre."""
    tracks, words = source.of_kind(kind), str(selection).lower().split(",")
    if words in (["all"], ["none"]):
        return tracks if words == ["all"] else []
    picked = []
    for word in map(str.strip, words):
        matches = [t for t in tracks if word == str(t.number) or _speaks(t, word)]
        if not matches:
            there = "; ".join(map(str, tracks)) or "none"
            raise UsageError(f"no {kind} track matches {word!r}; it has {there}")
        picked += [track for track in matches if track not in picked]
    return picked
