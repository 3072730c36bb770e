"""Tiny PAL discs from dvdauthor, and edits to their bytes that mimic real discs' oddities."""

import os
import struct
from contextlib import contextmanager

import numpy as np

from tests import discs
from tests.conftest import require
from tests.tools import make, program


def clip(folder, level, seconds=1, width=352, sound="-c:a ac3 -ac 2", tracks=1, more=""):
    """Of one grey, by which it is known afterwards."""
    picture = f"color=black:16x16:r=25:d={seconds},geq=lum={level}:cb=128:cr=128,scale={width}x576"
    tone = f"-f lavfi -i sine=r=48000:d={seconds} -map 0 {'-map 1 ' * tracks} {sound}" * bool(
        tracks
    )
    coding = f"-c:v mpeg2video -q:v 2 -bf 2 -g 12 -aspect 4:3 {more} -f dvd"
    return make(folder / f"{level}.mpg", f"-f lavfi -i {picture}", tone, coding)


def subtitled(path, number=0, forced=False):
    discs.with_subtitles(path.parent, path, number, 0.2, 0.8, "pal", forced)
    return path


def chain(*clips, more=""):
    return "<pgc>" + "".join(f'<vob file="{c}" chapters="0" {more}/>' for c in clips) + "</pgc>"


def author(folder, *titles):
    require("dvdauthor", "genisoimage")
    (script := folder / "disc.xml").write_text(
        f'<dvdauthor dest="{folder / "disc"}" format="pal"><vmgm/>'
        f"<titleset><titles>{''.join(titles)}</titles></titleset></dvdauthor>"
    )
    program("dvdauthor", "-x", script, env=os.environ | {"VIDEO_FORMAT": "PAL"})
    return folder / "disc"


class Ifo:
    def __init__(self, data):
        self.data = bytearray(data)

    def get(self, layout, at):
        return struct.unpack_from(">" + layout, self.data, at)[0]

    def put(self, layout, at, *values):
        struct.pack_into(">" + layout, self.data, at, *values)

    def table(self, pointer):
        return self.get("I", pointer) * 2048

    def chain(self, number):
        return self.table(0xCC) + self.get("I", self.table(0xCC) + 8 * number + 4)

    def cell(self, chain, number):
        return self.chain(chain) + self.get("H", self.chain(chain) + 0xE8) + 24 * (number - 1)

    def sectors(self, chain, number):
        return self.get("I", self.cell(chain, number) + 8), self.get(
            "I", self.cell(chain, number) + 20
        )

    def copy_cell(self, source, target):
        self.put("20s", self.cell(*target) + 4, self.get("20s", self.cell(*source) + 4))


@contextmanager
def tables(disc, stem="VTS_01_0"):
    """The backup is changed alike."""
    path = disc / "VIDEO_TS" / f"{stem}.IFO"
    yield (ifo := Ifo(path.read_bytes()))
    for suffix in (".IFO", ".BUP"):
        path.with_suffix(suffix).write_bytes(ifo.data)


@contextmanager
def packs(disc):
    path = disc / "VIDEO_TS" / "VTS_01_1.VOB"
    yield (sectors := np.fromfile(path, np.uint8).reshape(-1, 2048))
    sectors.tofile(path)
