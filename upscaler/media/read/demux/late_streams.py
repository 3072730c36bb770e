"""Making FFmpeg list the streams that begin late in a program or transport stream.

It lists only those it meets while opening a file. So it is opened on a probe prefix: the true
beginning, followed by a few packs of each late stream. A title's sound is always taken from its
middle, since a logo before the film may have other channels.
"""

import statistics
from collections.abc import Collection
from itertools import pairwise

import numpy as np

from upscaler.errors import UpscalerError
from upscaler.media.bitstream import program_stream
from upscaler.media.bitstream.program_stream import SECTOR
from upscaler.media.disc.extents import TitleExtents
from upscaler.media.disc.title import Title
from upscaler.media.storage.joined_stream import JoinedStream

HEAD = 256 * SECTOR
# More than FFmpeg buffers, or it would read on in the prefix after going back to the start.
MIN_PREFIX_BYTES = 512 * SECTOR
BLOCK = 512 * SECTOR
PACKS_OF_EACH = 8
QUICK_BLOCKS = 64
# CSS scrambles a good part of all packs. A ripper leaves a few stale flags in one place.
SCRAMBLING_SAMPLES, SCRAMBLED_SHARE = 8, 0.1
# Each place costs a drive a seek. Even sparse sound has a pack in every sample.
MAX_PLACES, SAMPLE, BETWEEN_PLACES = 16, 128 * SECTOR, 4 * 2**20
PROBED = 5 * 2**20
TRANSPORT_PACKET, TRANSPORT_SYNC, TRANSPORT_PACKETS_OF_EACH = 188, 0x47, 200


def _is_audio_or_subtitles(stream: int) -> bool:
    return 0x20 <= stream < 0x40 or 0x80 <= stream < 0xB0 or 0x1C0 <= stream < 0x1E0


def _blocks(stream: JoinedStream, thorough: bool) -> range:
    starts = range(0, stream.size, BLOCK)
    return starts[:: 1 if thorough else len(starts) // QUICK_BLOCKS + 1]


def broadcast_probe_prefix(
    stream: JoinedStream, ids: Collection[int], thorough: bool
) -> bytes | None:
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


def _require_clear(stream: JoinedStream) -> None:
    places = [
        stream.size * n // SCRAMBLING_SAMPLES // SECTOR * SECTOR
        for n in range(SCRAMBLING_SAMPLES + 1)
    ]
    samples = (stream.at(start, min(end - start, 64 * SECTOR)) for start, end in pairwise(places))
    shares = [
        program_stream.scrambled_share(program_stream.as_packs(sample))
        for sample in samples
        if sample
    ]
    if shares and statistics.median_low(shares) > SCRAMBLED_SHARE:
        raise UpscalerError("this disc is scrambled with CSS, and upscaler does not decrypt discs")


def _places(size: int, extents: TitleExtents) -> list[int]:
    """The middle in time, and then in order some even places and the starts of some cells."""
    cells = extents.cell_positions
    count = min(size // BETWEEN_PLACES + 1, MAX_PLACES)
    even = {size * n // count for n in range(count)} | {max(size - SAMPLE, 0)}
    places = [extents.middle, *sorted(even | set(cells[:: len(cells) // MAX_PLACES + 1]))]
    return [place // SECTOR * SECTOR for place in dict.fromkeys(places)]


def probe_prefix(
    stream: JoinedStream, title: Title | None, extents: TitleExtents, thorough: bool
) -> bytes | None:
    """Without an IFO to say what to look for, a `thorough` search reads everything."""
    head = program_stream.as_packs(bytearray(stream.at(0, HEAD)))
    if head[:1, :4].tobytes() != program_stream.PACK_START:
        return None
    _require_clear(stream)
    listed = title if title and title.described else None
    starts = _places(stream.size, extents) if listed else _blocks(stream, thorough)
    found: dict[int, list[bytes]] = {}
    for start in starts:
        packs = program_stream.as_packs(stream.at(start, SAMPLE if listed else BLOCK))
        ids = program_stream.stream_ids(packs)
        for each in filter(_is_audio_or_subtitles, sorted(set(ids.tolist()))):
            own = found.setdefault(each, [])
            if not (listed and own):
                own += map(bytes, packs[np.flatnonzero(ids == each)[: PACKS_OF_EACH - len(own)]])
        if listed and all(audio.id in found for audio in listed.audio):
            break
    for subtitle in listed.subtitles if listed else ():
        found[subtitle.id] = [program_stream.announcement(subtitle.id)]
    early = program_stream.stream_ids(head)
    if listed:
        kept, late = head[~np.isin(early, list(found))], list(found.values())
    else:
        kept, late = head, [own for each, own in found.items() if (early == each).sum() < len(own)]
    made = bytearray(kept.tobytes() + b"".join(map(b"".join, late)))
    program_stream.as_plain_lpcm(program_stream.as_packs(made))
    if made == head.tobytes():
        return None
    return bytes(made) + program_stream.padding(MIN_PREFIX_BYTES - len(made))
