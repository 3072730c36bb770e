"""Telling the film and the episodes from twins, dummies and decoys. Pure."""

import statistics
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from upscaler.media.disc.title import Cell, Title
from upscaler.picture.time import SECOND

Titles = Mapping[int, Title]
# Authoring tools add a group of black pictures, at most 0.6 s, wherever a command needs a home.
MAX_DUMMY_DURATION = SECOND * 9 // 10
# Of a title's length. A series' "play all" may repeat a short opening.
MAX_REPEATED_SHARE = 0.15
# A title with so much more footage of its own than any other is the film, repeats or not.
OVERWHELMING = 3
# Of a title's length: how much of it other titles make up, if it plays them all.
COVERED = 0.8
# Of the usual episode's length: the shortest and the longest, and then a double one.
ALIKE, DOUBLE = (0.7, 1.35), (1.7, 2.3)


def _body(title: Title) -> list[Cell]:
    return [c for c in title.cells if c.duration + c.still > MAX_DUMMY_DURATION] or list(
        title.cells
    )


def _own_length(title: Title) -> int:
    """With sectors that play twice counted once. Interleaved cells only seem to overlap."""
    length, reached = 0, -1
    for cell in sorted(set(title.cells)):
        fresh = cell.last - (cell.first - 1 if cell.interleaved else max(reached, cell.first - 1))
        length += (cell.duration + cell.still) * max(fresh, 0) // (cell.last - cell.first + 1)
        reached = max(reached, cell.last)
    return length


def _runs(title: Title) -> list[tuple[int, int]]:
    """The sectors that it plays, however they are cut into cells."""
    runs: list[tuple[int, int]] = []
    for cell in _body(title):
        runs.append(
            (runs.pop()[0] if runs and runs[-1][1] + 1 == cell.first else cell.first, cell.last)
        )
    return runs


def _repeats(title: Title) -> bool:
    return _own_length(title) < (1 - MAX_REPEATED_SHARE) * title.duration


def main_title(titles: Titles) -> int:
    if not all(title.described for title in titles.values()):
        return max(titles, key=lambda n: sum(last - first for first, last in set(_runs(titles[n]))))

    def merit(number: int) -> tuple[int, ...]:
        title = titles[number]
        length = _own_length(title) // (OVERWHELMING if _repeats(title) else 1)
        backwards = sum(b.first <= a.first for a, b in pairwise(_body(title)))
        return length, -backwards, len(title.audio) + len(title.subtitles)

    # Decoys are the film's own cells, repeated or shuffled, and perhaps a dummy or two.
    longest = max(merit(number)[0] for number in titles)
    rivals = [
        n for n in titles if merit(n)[0] >= longest - min(2 * MAX_DUMMY_DURATION, longest // 200)
    ]
    return max(rivals, key=lambda number: (merit(number)[1:], merit(number)[0]))


@dataclass(frozen=True)
class TitleRole:
    """How a title relates to the disc's others."""

    twin_of: int | None = None
    plays: tuple[int, ...] = ()
    """The titles that it plays in turn."""
    dummy: bool = False
    decoy: bool = False

    @property
    def is_spare(self) -> bool:
        return bool(self.twin_of or self.dummy or self.decoy)

    def __str__(self) -> str:
        if self.twin_of:
            return f"a twin of title {self.twin_of}"
        if self.plays:
            return f"plays all of titles {', '.join(map(str, self.plays))}"
        if self.dummy:
            return "a dummy"
        return "a decoy that repeats its cells" if self.decoy else ""


def _is_twin(title: Title, other: Title) -> bool:
    """It adds nothing to the other."""
    ours, theirs = ({stream.id for stream in (*t.audio, *t.subtitles)} for t in (title, other))
    return title.title_set == other.title_set and _runs(title) == _runs(other) and ours <= theirs


def _holds(whole: Title, part: Title) -> bool:
    runs = _runs(whole)
    inside = (any(a <= first and last <= b for a, b in runs) for first, last in _runs(part))
    return (
        whole.title_set == part.title_set
        and part.duration < COVERED * whole.duration
        and all(inside)
    )


def kinds(titles: Titles) -> dict[int, TitleRole]:
    main, found = main_title(titles), dict[int, TitleRole]()
    # Of twins, the one with the most streams stays.
    for number in sorted(
        titles, key=lambda n: (n != main, -len(titles[n].audio + titles[n].subtitles))
    ):
        title, kept = titles[number], (n for n, kind in found.items() if not kind.is_spare)
        found[number] = TitleRole(
            twin_of=next((n for n in kept if _is_twin(title, titles[n])), None),
            dummy=number != main and title.described and title.duration <= MAX_DUMMY_DURATION,
            decoy=number != main and _repeats(title),
        )
    real = [number for number in titles if not found[number].is_spare]
    for number in real:
        parts = [n for n in real if _holds(titles[number], titles[n])]
        if (
            len(parts) > 1
            and sum(titles[n].duration for n in parts) >= COVERED * titles[number].duration
        ):
            found[number] = TitleRole(plays=tuple(parts))
    return {number: found[number] for number in titles}


def episodes(titles: Titles) -> list[int]:
    """The largest group of about one length, if it outweighs every other title. Else none."""
    known = kinds(titles)
    lengths = {
        n: titles[n].duration for n, kind in known.items() if not (kind.is_spare or kind.plays)
    }

    def near(usual: float, *bounds: tuple[float, float]) -> list[int]:
        return [
            n for n, own in lengths.items() if any(a * usual <= own <= b * usual for a, b in bounds)
        ]

    groups = [group for usual in lengths.values() if len(group := near(usual, ALIKE)) > 1]
    best = max(groups, key=lambda group: sum(map(lengths.__getitem__, group)), default=[])
    chosen = set(near(statistics.median(lengths[n] for n in best), ALIKE, DOUBLE) if best else ())
    for kind in (kind for kind in known.values() if kind.plays):
        parts = [n for n in kind.plays if n in lengths]
        if not chosen or chosen & set(parts):
            chosen |= {n for n in parts if lengths[n] >= max(map(lengths.__getitem__, parts)) / 4}
    others = max((own for n, own in lengths.items() if n not in chosen), default=0)
    return sorted(chosen) if sum(map(lengths.__getitem__, chosen)) > others else []
