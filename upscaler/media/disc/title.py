"""A title as it plays: its cells in order, and its streams."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

StreamRole = Literal["commentary", "described", "forced", "hard of hearing"]


class Cell(NamedTuple):
    """Its places are sectors, counted through the title set's VOBs."""

    first: int
    last_unit: int
    last: int
    duration: int
    interleaved: bool = False
    still: int = 0
    """How long its last picture then stays."""


class DiscStream(NamedTuple):
    """An audio or subtitle stream, as the IFO file describes it."""

    id: int
    language: str | None
    role: StreamRole | None = None


@dataclass(frozen=True)
class Title:
    """A DVD title: its cells, chapters and streams."""

    title_set: int
    cells: tuple[Cell, ...]
    chapters: tuple[int, ...] = ()
    """The index of each chapter's first cell."""
    aspect: Fraction | None = None
    audio: tuple[DiscStream, ...] = ()
    subtitles: tuple[DiscStream, ...] = ()
    palette: tuple[int, ...] = ()
    """Sixteen colours as 0xRRGGBB."""
    described: bool = True
    """False for a title set's VOBs, joined for want of a readable IFO."""
    notes: tuple[str, ...] = ()

    @property
    def duration(self) -> int:
        return sum(cell.duration + cell.still for cell in self.cells)
