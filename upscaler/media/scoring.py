"""The two things that comparing methods needs from FFmpeg: MPEG-2 damage, and VMAF."""

import gc
import json
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import numpy as np

from upscaler.errors import UsageError
from upscaler.media import pixels
from upscaler.picture.frame import Planes

MPEG2_SETTINGS = {"qmin": "4", "qmax": "4", "g": "12", "bf": "2"}
MPEG2_MAX_SIDE = 4095
VMAF_MIN_SIDE = 64


def _frame(planes: Planes, index: int) -> av.VideoFrame:
    """Planes that are not given are neutral."""
    frame = av.VideoFrame(planes[0].shape[1], planes[0].shape[0], "yuv420p")
    for target, plane in zip(pixels.planes_of(frame), [*planes, 128, 128], strict=False):
        target[:] = plane
    frame.pts, frame.time_base = index, Fraction(1, 24)
    return frame


def through_mpeg2(frames: Sequence[Planes]) -> list[Planes]:
    """8-bit 4:2:0 frames after coding as a disc would hold them."""
    height, width = frames[0][0].shape
    if max(width, height) > MPEG2_MAX_SIDE:
        raise UsageError(
            f"MPEG-2 holds at most {MPEG2_MAX_SIDE} pixels a side; use a larger --scale"
        )
    encoder, decoder = (
        av.CodecContext.create("mpeg2video", "w"),
        av.CodecContext.create("mpeg2video", "r"),
    )
    encoder.width, encoder.height, encoder.pix_fmt = width, height, "yuv420p"
    encoder.time_base, encoder.thread_count, encoder.options = (
        Fraction(1, 24),
        1,
        dict(MPEG2_SETTINGS),
    )
    packets = [
        p for index, planes in enumerate(frames) for p in encoder.encode(_frame(planes, index))
    ]
    packets += encoder.encode(None)
    return [
        pixels.planes_of(frame) for packet in (*packets, None) for frame in decoder.decode(packet)
    ]


def vmaf(results: Sequence[np.ndarray], truths: Sequence[np.ndarray]) -> list[float]:
    """Of each of some consecutive luma planes."""
    height, width = truths[0].shape
    with TemporaryDirectory() as folder:
        # The filter writes its scores only to a file, and only as it is destroyed.
        path = Path(folder, "vmaf.json")
        graph = av.filter.Graph()
        scorer = graph.add("libvmaf", log_path=str(path), log_fmt="json")
        for index in range(2):
            source = graph.add_buffer(
                width=width, height=height, format="yuv420p", time_base=Fraction(1, 24)
            )
            source.link_to(scorer, 0, index)
        scorer.link_to(graph.add("buffersink"))
        graph.configure()
        for index, pair in enumerate(zip(results, truths, strict=True)):
            for at, luma in enumerate(pair):
                graph.vpush(_frame([luma], index), at)
        graph.vpush(None)
        for _ in truths:
            graph.vpull()
        del graph, scorer, source
        gc.collect()
        return [frame["metrics"]["vmaf"] for frame in json.loads(path.read_bytes())["frames"]]
