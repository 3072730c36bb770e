"""Which tracks a text such as `1,fre` asks for."""

from upscaler.errors import UsageError
from upscaler.media.languages import known_language, language_code, regional_tag
from upscaler.media.read.demux.timeline import TrackKind
from upscaler.media.read.source import Source, Track


def _speaks(track: Track, word: str) -> bool:
    if regional := regional_tag(word):
        return track.regional == regional
    return (track.language or "und") in (word, language_code(word), known_language(word))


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


def _is_language(word: str) -> bool:
    is_code = len(word) == 3 and word.isalpha() and word != "all"
    return is_code or bool(known_language(word) or regional_tag(word))


def settle_preference(
    source: Source, option: str, selection: str | None
) -> tuple[str | None, Source]:
    """Drop from a selection the languages that the source lacks.

    Returns what is left, and the source. If that is nothing, it gets a note.
    """
    if selection is None:
        return None, source
    kind: TrackKind = "audio" if option == "audio" else "subtitle"
    tracks = [track for track in source.of_kind(kind) if track.usable]
    words = [word.strip() for word in selection.lower().split(",")]
    kept = [w for w in words if not _is_language(w) or any(_speaks(t, w) for t in tracks)]
    if kept:
        return ",".join(kept), source
    note = f"it has no {kind} track in {' or '.join(words)}, so --{option} is passed over"
    return None, source.with_note(note)
