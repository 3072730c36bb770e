"""A look at a few places in a source, for its usual cadence and its black bars."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice

from upscaler.errors import UpscalerError
from upscaler.media.decoded import DecodedFrame
from upscaler.media.fields.cadence import CadencePrior
from upscaler.media.fields.classify import CadenceClassifier, ClassifiedFrame
from upscaler.media.fields.states import Scan
from upscaler.media.read.decode.frame_reader import as_frame
from upscaler.media.read.decode.video import VideoDecoder
from upscaler.media.read.demux.packet_reader import PacketReader
from upscaler.media.read.source import Source
from upscaler.picture.bars import bars_of, common_bars
from upscaler.picture.frame import Format, Margins
from upscaler.picture.time import SECOND, is_ntsc
from upscaler.scaling.options import PictureOptions

CADENCE_PLACES, CADENCE_FRAMES = 6, 20
VOTE_WEIGHT = 8
BAR_PLACES = 24
RATE_FACTORS = {"telecined": Fraction(4, 5), "interlaced": Fraction(2)}
SD_PIXELS = 1024 * 608


@dataclass(frozen=True)
class SourceSurvey:
    format: Format
    """The commonest among the places seen."""
    cadence: CadencePrior
    soft_telecine: bool
    flagged_interlaced: bool
    mixed: bool
    rate: Fraction
    """Of the pictures that come out."""
    bars: Margins


def decoded_at(source: Source, share: float, count: int) -> Iterator[DecodedFrame]:
    with PacketReader(source, share=share) as reader:
        decoder = VideoDecoder(source, reader.container)

        def frames() -> Iterator[DecodedFrame]:
            for packet in reader:
                if packet.kind == "video":
                    yield from decoder.push(packet)
            yield from decoder.push(None)

        yield from islice(frames(), count)


def places(source: Source, most: int, apart: int) -> list[float]:
    if source.location.pipe:
        return [0]
    unknown = source.index and not source.index.complete
    count = most if unknown else min(most, (source.duration or 0) // apart + 1)
    return [index / count for index in range(count)]


def survey(source: Source, options: PictureOptions) -> SourceSurvey:
    asked = CadencePrior(
        None if options.fields == "auto" else options.fields,
        None if options.field_order == "auto" else options.field_order == "tff",
        top_first=source.top_field_first,
    )
    hinted = replace(asked, hinted=source.flagged_interlaced)
    flagged = source.flagged_interlaced
    formats: Counter[Format] = Counter()
    votes: Counter[tuple[Scan, bool, bool]] = Counter()
    advanced: Counter[bool] = Counter()
    # Fields are likeliest where they are flagged and at NTSC's rate, so the look is closer there.
    suspect = flagged or is_ntsc(source.frame_duration)
    for share in places(source, CADENCE_PLACES, SECOND // 2 if suspect else 4 * SECOND):
        classifier = CadenceClassifier(hinted, source.frame_duration)
        seen: list[ClassifiedFrame] = []
        for decoded in decoded_at(source, share, CADENCE_FRAMES):
            formats[as_frame(decoded, source).format] += 1
            flagged |= decoded.frame.interlaced_frame
            seen += classifier.push(decoded)
        for each in (*seen, *classifier.push(None)):
            # A still scene looks progressive whatever it is, so other findings count for more.
            plain = each.state.scan == "progressive" and not each.pulled_down
            weight = VOTE_WEIGHT if not plain else 1 if each.still else VOTE_WEIGHT // 2
            votes[each.state.scan, each.state.top_first, each.pulled_down] += weight
            if each.state.scan == "telecined":
                advanced[each.state.advanced] += 1
        # Large frames are slow to decode, and rarely hide their fields.
        if not flagged and all(f.size.width * f.size.height > SD_PIXELS for f in formats):
            break
    if not formats:
        raise UpscalerError("none of its video can be decoded")
    scan, top_first, soft = votes.most_common(1)[0][0]
    factor = Fraction(4, 5) if soft else RATE_FACTORS.get(scan, Fraction(1))
    return SourceSurvey(
        formats.most_common(1)[0][0],
        replace(
            asked,
            scan=scan,
            top_first=asked.top_first if scan == "progressive" else top_first,
            advanced=advanced[True] > advanced[False],
        ),
        soft,
        flagged,
        len(
            {
                kind
                for (kind, _, _), count in votes.items()
                if count >= VOTE_WEIGHT * CADENCE_FRAMES / 2
            }
        )
        > 1,
        source.rate * factor,
        _bars(source) if options.crop == "auto" else Margins(),
    )


def _bars(source: Source) -> Margins:
    count = 100 if source.location.pipe else 12
    shares = places(source, BAR_PLACES, SECOND // 2)
    frames = (d for share in shares for d in islice(decoded_at(source, share, count), 0, None, 11))
    measured = (bars_of(as_frame(decoded, source)) for decoded in frames)
    return common_bars(margins for margins in measured if margins is not None)
