"""The order in which a title's cells play, through its program chains and their commands.

No cell of a chain is played twice, which is the guard against loops. Where the commands leave
for a menu, the title carries on at the next chapter that has not been passed.
"""

from collections.abc import Iterator
from typing import NamedTuple

from upscaler.media.disc.ifo import DamagedIfoError, ProgramChain, TitleSet
from upscaler.media.disc.virtual_machine import Link, VirtualMachine

MAX_CELLS = 10_000
_BEFORE_CELLS = -1


class Place(NamedTuple):
    """One cell of one program chain."""

    chain: int
    cell: int
    """From 0."""


class _Walk:
    def __init__(self, tables: TitleSet, number: int) -> None:
        self._tables, self._number, self._machine = tables, number, VirtualMachine(number)
        self._entries = tables.chapter_entries(number)
        self._visited: set[Place] = set()
        self.chapters = [self._program(*entry) for entry in self._entries]

    def places(self) -> Iterator[Place]:
        furthest: dict[int, int] = {}
        for index, chapter in enumerate(self.chapters):
            chain = self._entries[index][0]
            if chain not in furthest and self._entries[index][1] <= 1:
                chapter = Place(chain, _BEFORE_CELLS)
            elif chapter is None or chapter.cell <= furthest.get(chain, _BEFORE_CELLS):
                continue
            place: Place | None = chapter
            while place and place not in self._visited:
                self._visited.add(place)
                if len(self._visited) > MAX_CELLS:
                    raise DamagedIfoError(f"a title has over {MAX_CELLS} cells")
                furthest[place.chain] = max(furthest.get(place.chain, _BEFORE_CELLS), place.cell)
                own = self._tables.chain(place.chain)
                if 0 <= place.cell < len(own.cells):
                    yield place
                place = self._after(place, own)

    def _program(self, chain: int, program: int) -> Place | None:
        starts = self._tables.chain(chain).programs
        return Place(chain, starts[program - 1]) if 1 <= program <= len(starts) else None

    def _after(self, place: Place, chain: ProgramChain) -> Place | None:
        if place.cell == _BEFORE_CELLS:
            link = self._machine.run(chain.before, cautious=bool(chain.cells))
            # A chain that would skip all of itself expects a menu to have set something.
            if link and chain.cells and link.where not in ("cell", "program"):
                link = None
        elif place.cell < len(chain.cells):
            link = self._machine.run(chain.cell_commands[place.cell])
        else:
            link = self._machine.run(chain.after)
        if link and link.where == "away":
            return None
        target = link and self._target(link, place, chain)
        if target and target not in self._visited:
            return target
        ended = place.cell >= len(chain.cells)
        return self._chain(chain.next) if ended else place._replace(cell=place.cell + 1)

    def _chain(self, number: int) -> Place | None:
        ours = self._tables.title_of_chain(number) == self._number
        return Place(number, _BEFORE_CELLS) if ours else None

    def _target(self, link: Link, place: Place, chain: ProgramChain) -> Place | None:
        tail = place._replace(cell=len(chain.cells))
        match link.where:
            case "cell":
                return (
                    place._replace(cell=link.number - 1) if 0 < link.number <= tail.cell else None
                )
            case "program":
                return self._program(place.chain, link.number)
            case "chapter":
                return (
                    self.chapters[link.number - 1]
                    if 0 < link.number <= len(self.chapters)
                    else None
                )
            case "chain" | "next chain":
                return self._chain(link.number or chain.next)
            case "next program":
                later = (start for start in chain.programs if start > place.cell)
                return place._replace(cell=next(later, tail.cell))
            case "tail":
                return tail
        return None


def playing_order(tables: TitleSet, number: int) -> tuple[list[Place], set[Place]]:
    """The cells that play, and those at which chapters begin."""
    walk = _Walk(tables, number)
    return list(walk.places()), {place for place in walk.chapters if place}
