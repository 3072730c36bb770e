"""Whether a stereo track has sound on one side only, as a tape that was captured badly has."""

from itertools import islice
from typing import Literal

import numpy as np

from upscaler.analysis.sampling import places
from upscaler.media.read.decode.audio import stereo_samples
from upscaler.media.read.demux.packet_reader import PacketReader
from upscaler.media.read.demux.readers import part_at
from upscaler.media.read.source import Source, Track
from upscaler.picture.time import SECOND

PLACES, PACKETS_AT_EACH = 8, 100
# A dead side still has hum and hiss.
SILENT_BELOW_DECIBELS, MIN_DECIBELS = 30, -60


def _energies(source: Source, track: Track, share: float) -> np.ndarray:
    """Sum the squares of each side's samples at one place, and count the samples."""
    number, share = part_at(source, share)
    indices = source.parts[number].indices if source.parts else {track.index: track.index}
    sums = np.zeros(3)
    with PacketReader.from_share(source.part(number), share) as reader:
        packets = islice(reader, PACKETS_AT_EACH)
        for sides in stereo_samples(p for p in packets if indices.get(p.stream) == track.index):
            sums += *np.square(sides).sum(1), sides.shape[1]
    return sums


def only_side_with_sound(source: Source, track: Track) -> Literal["left", "right"] | None:
    if track.channels != 2 or not track.usable:
        return None
    *sides, samples = np.sum(
        [_energies(source, track, s) for s in places(source, PLACES, SECOND)], 0
    )
    left, right = 10 * np.log10(np.array(sides) / max(samples, 1) + 1e-20)
    if max(left, right) < MIN_DECIBELS or not abs(left - right) >= SILENT_BELOW_DECIBELS:
        return None
    return "left" if left > right else "right"
