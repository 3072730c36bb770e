"""A video's finished frames as arrays, for programs."""

import logging
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace

import numpy as np

from upscaler.jobs.job import Job, plan_job
from upscaler.jobs.request import Request
from upscaler.jobs.segment import SegmentRenderer
from upscaler.media import pixels
from upscaler.media.failures import about
from upscaler.picture.frame import PixelFormat
from upscaler.picture.time import SECOND

log = logging.getLogger("upscaler")


def _in_full_colour(job: Job) -> Job:
    """Have the method bring chroma to luma's size, and leave only a matrix to FFmpeg."""
    encoding = job.output.encoding
    old = encoding.format.layout
    layout = PixelFormat(old.family, 8 if old.depth == 8 else 16, alpha=old.alpha)
    format = replace(encoding.format, layout=layout, siting=(0.0, 0.0))
    encoding = replace(encoding, format=format, pixel_format=pixels.format_name(layout))
    return replace(job, output=replace(job.output, encoding=encoding))


def plan_frames(request: Request) -> Job:
    with about(request.label):
        job = _in_full_colour(plan_job(request))
    for warning in job.input.warnings():
        log.warning("%s", warning)
    return job


def finished_frames(job: Job) -> Generator[tuple[float, np.ndarray], None, None]:
    """Yield each frame's time in the source, in seconds, and its RGB."""
    span, layout = job.request.span, job.output.encoding.format.layout
    segment = SegmentRenderer(job, span.start, span.end)
    if job.source.location.pipe:
        job.source.location.pipe.stop_keeping()
    with closing(segment.output_frames()) as output_frames:
        for each in output_frames:
            yield (
                (span.start + each.time) / SECOND,
                pixels.as_rgb(each.frame, layout.depth > 8, layout.alpha),
            )
