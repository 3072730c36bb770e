"""A viewer's choice of a track, in a form that also fits the next episode."""

from collections.abc import Sequence
from typing import NamedTuple

from upscaler.media.languages import language_name
from upscaler.media.read.source import Track


def _role(track: Track) -> str:
    return track.tags.get("title") or ", ".join(track.roles)


def track_name(track: Track) -> str:
    """As a viewer would call it: English (commentary)."""
    details = ", ".join(filter(None, [(track.regional or "").partition("-")[2], _role(track)]))
    if not track.language:
        return details or f"Track {track.number}"
    name = language_name(track.language)
    if details.casefold().startswith(name.casefold()):
        return details
    return f"{name} ({details})" if details else name


class TrackChoice(NamedTuple):
    """A number of zero is the choice of none."""

    number: int = 0
    language: str | None = None
    regional: str | None = None
    role: str = ""

    @classmethod
    def of(cls, track: Track | None) -> "TrackChoice":
        return cls(track.number, track.language, track.regional, _role(track)) if track else cls()

    def among(self, tracks: Sequence[Track], otherwise: Track | None) -> Track | None:
        """Find the most alike of this language, or without a language, the one of this number."""
        if not self.number:
            return None

        def likeness(track: Track) -> tuple[bool, ...]:
            own = TrackChoice.of(track)
            return own.regional == self.regional, own.role == self.role, own.number == self.number

        alike = (
            track
            for track in tracks
            if track.language == self.language and (self.language or track.number == self.number)
        )
        return max(alike, key=likeness, default=otherwise)
