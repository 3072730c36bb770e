"""Making FFmpeg list the streams that begin late in a program or transport stream.

It lists only those it meets while opening a file. So it is opened on a stand-in: the true
beginning, followed by a few packs of each late stream.
"""

from collections.abc import Collection

import numpy as np

from upscaler.media.disc import sectors
from upscaler.media.disc.ifo import SECTOR, Title
from upscaler.media.disc.stream import JoinedStream

HEAD = 256 * SECTOR
BLOCK = 512 * SECTOR
PACKS_OF_EACH = 8
QUICK_BLOCKS = 64
SCRAMBLING_SAMPLES = 8
PROBED = 5 * 2**20
TRANSPORT_PACKET, TRANSPORT_SYNC, TRANSPORT_PACKETS_OF_EACH = 188, 0x47, 200


def _is_sound_or_subtitles(stream: int) -> bool:
    return 0x20 <= stream < 0x40 or 0x80 <= stream < 0xB0 or 0x1C0 <= stream < 0x1E0


def _blocks(stream: JoinedStream, thorough: bool) -> range:
    starts = range(0, stream.size, BLOCK)
    return starts[:: 1 if thorough else len(starts) // QUICK_BLOCKS + 1]


def broadcast_stand_in(stream: JoinedStream, ids: Collection[int], thorough: bool) -> bytes | None:
    head = stream.at(0, PROBED * 3 // 4 // TRANSPORT_PACKET * TRANSPORT_PACKET)
    found: dict[int, list[bytes]] = {each: [] for each in ids}
    for start in _blocks(stream, thorough):
        data = np.frombuffer(stream.at(start - start % TRANSPORT_PACKET, BLOCK), np.uint8)
        packets = data[: len(data) - len(data) % TRANSPORT_PACKET].reshape(-1, TRANSPORT_PACKET)
        packets = packets[packets[:, 0] == TRANSPORT_SYNC]
        for each, own in found.items():
            matching = packets[(packets[:, 1] & 0x1F == each >> 8) & (packets[:, 2] == each & 255)]
            own += map(bytes, matching[: TRANSPORT_PACKETS_OF_EACH - len(own)])
    late = b"".join(b"".join(own) for own in found.values())
    return head + late if late and len(head) < stream.size else None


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
    for start in _blocks(stream, thorough):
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
