"""Finding the black bars that all of a source has."""

from collections.abc import Iterator
from itertools import islice

from upscaler.analysis.sampling import decoded_at, places
from upscaler.media.read.decode.frame_reader import as_frame, cropped_by_container
from upscaler.media.read.demux.readers import part_at
from upscaler.media.read.source import Source
from upscaler.picture.bars import bars_of, common_bars
from upscaler.picture.frame import Frame, Margins, Size
from upscaler.picture.time import SECOND

BAR_PLACES = 24


def _frames(source: Source, share: float) -> Iterator[Frame]:
    number, share = part_at(source, share)
    piece = source.part(number)
    for decoded in islice(
        decoded_at(piece, share, 100 if source.location.pipe else 12), 0, None, 11
    ):
        frame = as_frame(decoded, piece)
        yield cropped_by_container(frame, piece) if source.parts else frame


def survey_bars(source: Source, size: Size) -> Margins:
    """Measure them as they would be in a frame of this size."""
    shares = places(source, BAR_PLACES, SECOND // 2)
    if len(source.parts) > 1 and source.duration:
        shares += [(part.start + part.end) / 2 / source.duration for part in source.parts]
    measured = ((bars_of(f), f.format.size) for share in shares for f in _frames(source, share))
    return common_bars(bars.scaled(own, size) for bars, own in measured if bars is not None)
