"""A look at frames from across a source, for what `restore` has to undo."""

from collections.abc import Iterator
from itertools import islice

from upscaler.analysis.sampling import places
from upscaler.media.read.decode.frame_reader import FrameReader, VideoPath
from upscaler.media.read.demux.packet_reader import PacketReader
from upscaler.methods.restore.estimator import estimate_degradation
from upscaler.methods.restore.weights import WeightSet
from upscaler.picture.arithmetic import ceil_div
from upscaler.picture.degradation import Degradation
from upscaler.picture.frame import Frame
from upscaler.picture.time import SECOND

PLACES, FRAMES = 12, 24
# Stepping by five visits I, P and B frames in about their true shares, and both fields.
STEP = 5
# Coded frames to decode beyond the last one that is looked at.
SPARE = 4


def _frames(video: VideoPath) -> Iterator[Frame]:
    source = video.source
    shares = places(source, PLACES, SECOND // 2)
    length = STEP * ceil_div(FRAMES, len(shares))
    spare = SPARE + sum(each.radius for each in video.filters)
    for share in shares:
        with PacketReader.from_share(source, share) as reader:
            video_packets = islice(
                (packet for packet in reader if packet.kind == "video"), length + spare
            )
            frames = FrameReader(video, reader.container).frames(video_packets)
            yield from islice(frames, 0, length, STEP)


def survey_degradation(video: VideoPath, weights: WeightSet) -> Degradation:
    """Estimate what the filters leave. It is the same for any part of the source, and any crop."""
    return estimate_degradation(_frames(video), video.source.lacks_deblocking, weights=weights)
