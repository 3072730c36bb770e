"""A disc's titles, from whichever of its tables can be read."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from upscaler.errors import UpscalerError, UsageError, counted
from upscaler.media.bitstream.program_stream import SECTOR
from upscaler.media.disc import ifo, main_feature
from upscaler.media.disc.ifo import DamagedIfoError, TitleSet
from upscaler.media.disc.playing_order import playing_order
from upscaler.media.disc.title import Cell, Title
from upscaler.media.disc.video_ts import DISC_FILE, RECORDING, disc_files, in_folder
from upscaler.media.storage.medium import ByteRange

MAX_IFO_BYTES = 8 * 2**20
_Parsed = TypeVar("_Parsed")


class EmptyTitleError(Exception):
    """The tables are sound, but the title has nothing to play."""


def read_title(tables: TitleSet, title_set: int, number: int, sectors: int) -> Title:
    places, chapter_places = playing_order(tables, number)
    cells: list[Cell] = []
    chapters, lengths, missing = set(), Counter[int](), 0
    for place in places:
        if place in chapter_places:
            chapters.add(len(cells))
        if (cell := tables.chain(place.chain).cells[place.cell]) and cell.first < sectors:
            cells.append(cell)
            lengths[place.chain] += cell.duration + cell.still
        elif cell:
            missing += 1
    impossible = sum(tables.chain(n).impossible for n in {place.chain for place in places})
    if not cells and impossible:
        raise DamagedIfoError("its cells end before they start")
    if not cells:
        raise EmptyTitleError(
            "it lies past the end of its VOB files" if missing else "it has only commands"
        )
    # A logo's chain before the film may have no streams, and another palette.
    main = tables.chain(lengths.most_common(1)[0][0])
    faults = {"past the end of the VOB files": missing, "impossible": impossible}
    return Title(
        title_set,
        tuple(cells),
        tuple(sorted(index for index in chapters if index < len(cells))),
        tables.aspect,
        tables.audio(main),
        tables.subtitles(main),
        tables.palette(main),
        notes=tuple(f"{counted(n, 'cell')} left out, as {why}" for why, n in faults.items() if n),
    )


class Disc:
    """The titles of a DVD, and its VOB files."""

    def __init__(self, path: Path) -> None:
        self.files = disc_files(path)
        self.warnings: dict[str, None] = {}
        self.titles: dict[int, Title] = {}
        """By their numbers on the disc."""
        self.unusable: dict[int, str] = {}
        """The other titles, and why."""
        self._contents: dict[str, bytes] = {}
        self._read_titles()
        self._contents.clear()
        if not self.titles:
            why = next(iter(self.unusable.values()), "its VTS_nn_1.VOB files are missing or empty")
            raise UpscalerError(f"this disc has no title that can be played: {why}")
        named = DISC_FILE.fullmatch(path.name.upper())
        own = {n: t for n, t in self.titles.items() if named and t.title_set == int(named[1] or 0)}
        self.default = main_feature.main_title(own or self.titles)

    def title(self, number: int) -> Title:
        if number in self.unusable:
            raise UpscalerError(f"title {number} cannot be played: {self.unusable[number]}")
        if number not in self.titles:
            raise UsageError(
                f"there is no title {number}; the disc has {', '.join(map(str, self.titles))}"
            )
        return self.titles[number]

    def vobs(self, title_set: int) -> list[ByteRange]:
        """The parts up to the first that is missing, since sectors count through them all."""
        if not title_set:
            return self.files.get(RECORDING, [])
        spans: list[ByteRange] = []
        for part in range(1, 10):
            if f"VTS_{title_set:02}_{part}.VOB" not in self.files:
                break
            spans += self.files[f"VTS_{title_set:02}_{part}.VOB"]
        return spans

    def _sectors(self, title_set: int) -> int:
        return sum(part.length for part in self.vobs(title_set)) // SECTOR

    def _joined(self, title_set: int, *notes: str) -> Title:
        last = self._sectors(title_set) - 1
        return Title(title_set, (Cell(0, last, last, 0),), described=False, notes=notes)

    def _parsed(self, stem: str, parse: Callable[[bytes], _Parsed]) -> _Parsed:
        """From the IFO, or else from its backup."""
        fault: Exception | None = None
        for name in filter(self.files.__contains__, (f"{stem}.IFO", f"{stem}.BUP")):
            try:
                if name not in self._contents:
                    self._contents[name] = b"".join(
                        s.read(MAX_IFO_BYTES) for s in self.files[name][:8]
                    )
                result = parse(self._contents[name])
            except (DamagedIfoError, EmptyTitleError, OSError) as error:
                fault = fault or error
                continue
            if name.endswith(".BUP"):
                problem = f"damaged ({fault})" if fault else "missing"
                self.warnings[f"{stem}.IFO is {problem}; using its backup, {name}"] = None
            return result
        if isinstance(fault, EmptyTitleError):
            raise fault
        problem = f"damaged ({fault})" if fault else "missing"
        raise DamagedIfoError(f"{stem}.IFO is {problem} and has no usable backup")

    def _places(self, sets: list[int]) -> list[tuple[int, int]]:
        """Each title's set, and its number there."""
        places = []
        try:
            places = self._parsed("VIDEO_TS", ifo.title_places)
        except DamagedIfoError as error:
            self.warnings[f"{error}; titles may be numbered differently"] = None
        for title_set in [each for each in sets if all(each != listed for listed, _ in places)]:
            count = 1
            with suppress(DamagedIfoError):
                count = self._parsed(f"VTS_{title_set:02}_0", TitleSet).title_count
            places += [(title_set, index + 1) for index in range(count)]
        return places

    def _title_in(self, title_set: int, number: int, data: bytes) -> Title:
        return read_title(TitleSet(data), title_set, number, self._sectors(title_set))

    def _read_titles(self) -> None:
        sets = [number for number in range(1, ifo.MAX_TITLES + 1) if self._sectors(number)]
        if not sets and self._sectors(0):
            note = "a recorder's list of programmes is not read, so all its recordings are joined"
            self.titles[1] = self._joined(0, note)
            return
        damaged: dict[int, int] = {}
        for number, (title_set, in_set) in enumerate(self._places(sets), 1):
            try:
                if title_set not in sets:
                    raise EmptyTitleError(
                        "its VOB files are missing" if title_set else "it has no title set"
                    )
                read = partial(self._title_in, title_set, in_set)
                self.titles[number] = self._parsed(f"VTS_{title_set:02}_0", read)
            except (DamagedIfoError, EmptyTitleError) as error:
                self.unusable[number] = str(error)
                if isinstance(error, DamagedIfoError):
                    damaged.setdefault(title_set, number)
        for title_set, number in damaged.items():
            if all(title.title_set != title_set for title in self.titles.values()):
                joining = "joining its VOB files, without chapters, languages or subtitle colours"
                self.warnings[f"{self.unusable.pop(number)}; {joining}"] = None
                self.titles[number] = self._joined(title_set)
            else:
                self.warnings[f"title {number} is left out: {self.unusable[number]}"] = None
        self.titles = dict(sorted(self.titles.items()))


def palette_beside(vob: Path) -> tuple[int, ...]:
    """The subtitle colours of a VOB that was opened alone but still lies beside its IFO."""
    named = DISC_FILE.fullmatch(vob.name.upper())
    with suppress(DamagedIfoError, EmptyTitleError, OSError, KeyError):
        if named and named[1]:
            data = in_folder(vob.parent)[f"VTS_{named[1]}_0.IFO"][0].read(MAX_IFO_BYTES)
            return read_title(TitleSet(data), int(named[1]), 1, 2**32).palette
    return ()
