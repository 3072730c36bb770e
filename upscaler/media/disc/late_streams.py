"""Making FFmpeg list the streams that begin late in a program stream.

It lists only those it meets while opening a file. So it is opened on a stand-in: the true
beginning, followed by a few packs of each late stream.
"""

import numpy as np

from upscaler.media.disc import sectors
from upscaler.media.disc.ifo import SECTOR, Title
from upscaler.media.disc.stream import JoinedStream

HEAD = 256 * SECTOR
BLOCK = 512 * SECTOR
PACKS_OF_EACH = 8
QUICK_BLOCKS = 64
SCRAMBLING_SAMPLES = 8


def _is_sound_or_subtitles(stream: int) -> bool:
    return 0x20 <= stream < 0x40 or 0x80 <= stream < 0xB0 or 0x1C0 <= stream < 0x1E0


def stand_in(stream: JoinedStream, title: Title | None, thorough: bool) -> bytes | None:
    """Without an IFO to say what to look for, only a `thorough` search reads everything."""
    head = stream.at(0, HEAD)
    if not head.startswith(sectors.PACK_START):
        return None
    for sample in range(SCRAMBLING_SAMPLES):
        place = stream.size * sample // SCRAMBLING_SAMPLES // SECTOR * SECTOR
        sectors.stream_ids(sectors.as_packs(stream.at(place, 64 * SECTOR)))
    listed = title if title and title.described else None
    found: dict[int, list[bytes]] = {}
    starts = range(0, stream.size, BLOCK)
    for start in starts[:: 1 if thorough else len(starts) // QUICK_BLOCKS + 1]:
        packs = sectors.as_packs(stream.at(start, BLOCK))
        ids = sectors.stream_ids(packs)
        for each in filter(_is_sound_or_subtitles, np.unique(ids).tolist()):
            own = found.setdefault(each, [])
            own += map(bytes, packs[np.flatnonzero(ids == each)[: PACKS_OF_EACH - len(own)]])
        if listed and all(audio.id in found for audio in listed.audio):
            break
    for subtitle in listed.subtitles if listed else ():
        found[subtitle.id] = [sectors.announcement(subtitle.id)]
    early = sectors.stream_ids(sectors.as_packs(head))
    late = [b"".join(own) for each, own in found.items() if (early == each).sum() < len(own)]
    return head + b"".join(late) if late else None
