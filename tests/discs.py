"""Small DVDs, authored by dvdauthor and spumux."""

import os
from fractions import Fraction

import numpy as np
from PIL import Image

from tests.conftest import require
from tests.tools import make, program

YELLOW, BLUE = (255, 255, 0), (0, 0, 255)
# Left, top, width and height of the subtitle: a yellow box with a blue border.
BOX = 200, 420, 320, 40


def with_subtitles(folder, stream, number, start, end, system, forced=False):
    left, top, width, height = BOX
    picture = np.zeros((480 if system == "ntsc" else 576, 720, 4), np.uint8)
    picture[top : top + height, left : left + width] = (*BLUE, 255)
    picture[top + 6 : top + height - 6, left + 6 : left + width - 6] = (*YELLOW, 255)
    Image.fromarray(picture).save(folder / "box.png")
    (script := folder / "spu.xml").write_text(
        f'<subpictures format="{system}"><stream><spu start="0:0:{start}" end="0:0:{end}" '
        f'force="{"yes" if forced else "no"}" image="{folder / "box.png"}"/></stream></subpictures>'
    )
    stream.write_bytes(program("spumux", f"-s {number}", script, stdin=stream.read_bytes()))


def _clip(path, system, seconds, first_level, flash):
    """Its grey rises by one level a frame, so that each frame can be named."""
    size, rate = ("720x480", "30000/1001") if system == "ntsc" else ("720x576", "25")
    picture = (
        f"color=black:16x16:r={rate}:d={seconds},geq=lum={first_level}+N:cb=128:cr=128,scale={size}"
    )
    beep = f"sine=r=48000:d=0.2,adelay={flash * 1000:.0f},apad=whole_dur={seconds}"
    sound = f"-f lavfi -i {beep} -map 0 -map 1 -map 1 -ac 2 -c:a:0 ac3 -c:a:1 pcm_s16be"
    return make(
        path,
        f"-f lavfi -i {picture}",
        sound,
        "-c:v mpeg2video -q:v 1 -bf 2 -g 12 -aspect 4:3 -f dvd",
    )


def author(folder, system):
    """Title 1 is a second long. Title 2 is three clips of two seconds, a chapter each, whose
    timestamps restart; its second subtitle stream appears only in the last."""
    require("dvdauthor", "genisoimage", "lsdvd", "mpv")
    short = _clip(folder / "short.mpg", system, 1, 200, 0.5)
    parts = [_clip(folder / f"part{n}.mpg", system, 2, 20 + 60 * n, 1) for n in range(3)]
    with_subtitles(folder, parts[0], 0, 0.5, 1.5, system)
    with_subtitles(folder, parts[2], 1, 0.5, 1.5, system)
    (script := folder / "disc.xml").write_text(
        f'<dvdauthor dest="{folder / "Film"}" format="{system}"><vmgm/><titleset><titles>'
        f'<video format="{system}" aspect="16:9" widescreen="nopanscan"/>'
        '<audio lang="en" format="ac3"/><audio lang="fr" format="pcm"/>'
        '<subpicture lang="de"/><subpicture lang="es"/>'
        f'<pgc><vob file="{short}"/></pgc><pgc>'
        + "".join(f'<vob file="{part}" chapters="0"/>' for part in parts)
        + "</pgc></titles></titleset></dvdauthor>"
    )
    program("dvdauthor", "-x", script, env=os.environ | {"VIDEO_FORMAT": system.upper()})
    # dvdauthor splits at a gigabyte; the same is done here in the middle of a picture.
    first = folder / "Film" / "VIDEO_TS" / "VTS_01_1.VOB"
    data = first.read_bytes()
    middle = len(data) // 4096 * 2048
    first.write_bytes(data[:middle])
    first.with_name("VTS_01_2.VOB").write_bytes(data[middle:])
    return folder / "Film"


def rate_of(system):
    return Fraction(30000, 1001) if system == "ntsc" else Fraction(25)
