"""A look at frames from across a source, for what `restore` has to undo."""

from collections.abc import Iterator
from itertools import islice

from upscaler.analysis.sampling import frames_at, places
from upscaler.media.read.decode.frame_reader import VideoPath
from upscaler.methods.method import MethodSpec
from upscaler.methods.restore.method import resolution_of, weights_of
from upscaler.picture.arithmetic import ceil_div
from upscaler.picture.degradation import Degradation
from upscaler.picture.frame import Frame
from upscaler.picture.time import SECOND
from upscaler.scaling.degradation import estimate_degradation
from upscaler.scaling.removed_noise import with_removed_noise

PLACES, FRAMES = 12, 24
# Stepping by five visits I, P and B frames in about their true shares, and both fields.
STEP = 5


def _frames(video: VideoPath) -> Iterator[Frame]:
    shares = places(video.source, PLACES, SECOND // 2)
    length = STEP * ceil_div(FRAMES, len(shares))
    for share in shares:
        yield from islice(frames_at(video, share, length), 0, None, STEP)


def survey_degradation(video: VideoPath, method: MethodSpec) -> Degradation:
    """Estimate what the filters leave. It is the same for any part of the source, and any crop."""
    frames = list(_frames(video))
    degradation = estimate_degradation(
        frames,
        video.source.lacks_deblocking,
        weights=weights_of(method),
        resolution=resolution_of(method),
    )
    return with_removed_noise(degradation, frames, method)
