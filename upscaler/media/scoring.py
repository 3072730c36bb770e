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
from upscaler.media.round_trip import as_av_frame, round_trip
from upscaler.picture.frame import Planes

MPEG2_SETTINGS = {"qmin": "4", "qmax": "4", "g": "12", "bf": "2"}
MPEG2_MAX_SIDE = 4095
VMAF_MIN_SIDE = 64


def through_mpeg2(frames: Sequence[Planes]) -> list[Planes]:
    """8-bit 4:2:0 frames after coding as a disc would hold them."""
    height, width = frames[0][0].shape
    if max(width, height) > MPEG2_MAX_SIDE:
        raise UsageError(
            f"MPEG-2 holds at most {MPEG2_MAX_SIDE} pixels a side; use a larger --scale"
        )
    return round_trip(frames, "mpeg2video", MPEG2_SETTINGS)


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
                frame = as_av_frame([luma])
                frame.pts, frame.time_base = index, Fraction(1, 24)
                graph.vpush(frame, at)
        graph.vpush(None)
        for _ in truths:
            graph.vpull()
        del graph, scorer, source
        gc.collect()
        return [frame["metrics"]["vmaf"] for frame in json.loads(path.read_bytes())["frames"]]
