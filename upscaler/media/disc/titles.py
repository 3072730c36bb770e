"""A disc's titles, from whichever of its tables can be read."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

from upscaler.errors import UpscalerError, UsageError
from upscaler.media.disc import ifo
from upscaler.media.disc.files import DISC_FILE, Span, disc_files, in_folder
from upscaler.media.disc.ifo import SECTOR, Cell, DamagedIfoError, Title

MOST_IFO_BYTES = 8 * 2**20
_Parsed = TypeVar("_Parsed")


class Disc:
    def __init__(self, path: Path) -> None:
        self.files = disc_files(path)
        self.warnings: dict[str, None] = {}
        self._contents = cache(lambda name: self.files[name].read(MOST_IFO_BYTES))
        self.titles = self._read_titles()
        """By their numbers on the disc."""
        if not self.titles:
            raise UpscalerError(
                "this disc has no title: its VTS_nn_1.VOB files are missing or empty"
            )
        named = DISC_FILE.fullmatch(path.name.upper())
        in_named_set = [
            n for n, t in self.titles.items() if named and t.title_set == int(named[1] or 0)
        ]
        self.longest = max(in_named_set or self.titles, key=self._length)

    def title(self, number: int) -> Title:
        if number not in self.titles:
            raise UsageError(
                f"there is no title {number}; the disc has {', '.join(map(str, self.titles))}"
            )
        return self.titles[number]

    def vobs(self, title_set: int) -> list[Span]:
        """The parts up to the first that is missing, since sectors count through them all."""
        parts: list[Span] = []
        while part := self.files.get(f"VTS_{title_set:02}_{len(parts) + 1}.VOB"):
            parts.append(part)
        return parts

    def _sectors(self, title_set: int) -> int:
        return sum(part.length for part in self.vobs(title_set)) // SECTOR

    def _length(self, number: int) -> int:
        title = self.titles[number]
        if all(other.described for other in self.titles.values()):
            return title.duration
        return sum(cell.last - cell.first for cell in title.cells)

    def _parsed(self, stem: str, parse: Callable[[bytes], _Parsed]) -> _Parsed | None:
        problem = "missing"
        for name in filter(self.files.__contains__, (f"{stem}.IFO", f"{stem}.BUP")):
            try:
                result = parse(self._contents(name))
            except (DamagedIfoError, OSError) as error:
                problem = f"damaged ({error})"
                continue
            if name.endswith(".BUP"):
                self.warnings[f"{stem}.IFO is {problem}; using its backup, {name}"] = None
            return result
        without = "titles may be numbered differently"
        if stem != "VIDEO_TS":
            without = "joining its VOB files, without chapters, languages or subtitle colours"
        self.warnings[f"{stem}.IFO is {problem} and has no usable backup; {without}"] = None
        return None

    def _title_in(self, title_set: int, number: int, data: bytes) -> Title:
        title = ifo.read_title(data, title_set, number)
        if title.cells[0].first >= self._sectors(title_set):
            raise DamagedIfoError("a title starts past the end of its VOB files")
        return title

    def _read_titles(self) -> dict[int, Title]:
        sets = [number for number in range(1, ifo.MOST_TITLES + 1) if self._sectors(number)]
        places = self._parsed("VIDEO_TS", ifo.title_places) or []
        for title_set in sets:
            if all(title_set != listed for listed, _ in places):
                count = self._parsed(f"VTS_{title_set:02}_0", ifo.title_count) or 1
                places += [(title_set, index + 1) for index in range(count)]
        titles: dict[int, Title] = {}
        for number, (title_set, in_set) in enumerate(places, 1):
            if title_set in sets:
                last = self._sectors(title_set) - 1
                joined = Title(title_set, (Cell(0, last, last, 0),), described=False)
                title = self._parsed(
                    f"VTS_{title_set:02}_0", partial(self._title_in, title_set, in_set)
                )
                if title or joined not in titles.values():
                    titles[number] = title or joined
        return titles


def palette_beside(vob: Path) -> tuple[int, ...]:
    """The subtitle colours of a VOB that was opened alone but still lies beside its IFO."""
    named = DISC_FILE.fullmatch(vob.name.upper())
    with suppress(DamagedIfoError, OSError, KeyError):
        if named and named[1]:
            data = in_folder(vob.parent)[f"VTS_{named[1]}_0.IFO"].read(MOST_IFO_BYTES)
            return ifo.read_title(data, int(named[1]), 1).palette
    return ()
