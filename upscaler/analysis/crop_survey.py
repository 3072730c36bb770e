"""Finding the black bars that all of a source has."""

from itertools import islice

from upscaler.analysis.sampling import decoded_at, places
from upscaler.media.read.decode.frame_reader import as_frame
from upscaler.media.read.source import Source
from upscaler.picture.bars import bars_of, common_bars
from upscaler.picture.frame import Margins
from upscaler.picture.time import SECOND

BAR_PLACES = 24


def survey_bars(source: Source) -> Margins:
    count = 100 if source.location.pipe else 12
    shares = places(source, BAR_PLACES, SECOND // 2)
    frames = (d for share in shares for d in islice(decoded_at(source, share, count), 0, None, 11))
    measured = (bars_of(as_frame(decoded, source)) for decoded in frames)
    return common_bars(margins for margins in measured if margins is not None)
