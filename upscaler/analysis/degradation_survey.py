"""A look at frames from across a source, for what `restore` has to undo."""

from collections.abc import Iterator
from itertools import islice

from upscaler.analysis.cadence_survey import places
from upscaler.media.fields.cadence import CadencePrior
from upscaler.media.read.decode.frame_reader import FrameReader
from upscaler.media.read.demux.packet_reader import PacketReader
from upscaler.media.read.source import Source
from upscaler.methods.restore.estimator import estimate_degradation
from upscaler.picture.arithmetic import ceil_div
from upscaler.picture.degradation import Degradation
from upscaler.picture.frame import Frame
from upscaler.picture.time import SECOND

PLACES, FRAMES = 12, 24
# Stepping by five visits I, P and B frames in about their true shares, and both fields.
STEP = 5
# Coded frames to decode beyond the last one that is looked at.
SPARE = 4


def _frames(source: Source, cadence: CadencePrior) -> Iterator[Frame]:
    shares = places(source, PLACES, SECOND // 2)
    length = STEP * ceil_div(FRAMES, len(shares))
    for share in shares:
        with PacketReader(source, share=share) as reader:
            video_packets = islice(
                (packet for packet in reader if packet.kind == "video"), length + SPARE
            )
            frames = FrameReader(source, reader.container, cadence).frames(video_packets)
            yield from islice(frames, 0, length, STEP)


def survey_degradation(source: Source, cadence: CadencePrior) -> Degradation:
    """It is the same whatever part of the source is played, and however that is cropped."""
    return estimate_degradation(_frames(source, cadence), source.lacks_deblocking)
