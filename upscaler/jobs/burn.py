"""Drawing a subtitle track into scaled frames."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from PIL import Image

from upscaler.jobs.job import Job
from upscaler.media.read.source import Track
from upscaler.media.subtitles.cues import Cue
from upscaler.media.subtitles.draw.placement import placed
from upscaler.media.subtitles.track_reader import CueReader
from upscaler.media.write.encode_video import OutputFrame
from upscaler.picture.arithmetic import align_up
from upscaler.picture.colour import HLG, PQ, from_rgb
from upscaler.picture.frame import Format, Rectangle
from upscaler.picture.sizing import Placement

# The signal of graphics white in HDR, by ITU-R BT.2408.
_WHITE = {PQ: 0.58, HLG: 0.75}


class _Layer(NamedTuple):
    """A part of a plane becomes itself times `kept`, plus `added`."""

    plane: int
    area: tuple[slice, slice]
    kept: np.ndarray
    added: np.ndarray


def _layers(rgba: np.ndarray, place: Rectangle, target: Format) -> Iterator[_Layer]:
    layout, (left, top, width, height) = target.layout, place
    # Weighted by opacity, so that the colours of clear pixels do not bleed.
    sprite = Image.fromarray(rgba).convert("RGBa").resize((width, height), Image.Resampling.BICUBIC)
    whole = Image.new("RGBa", [align_up(side, 4) for side in target.size])
    whole.paste(sprite, (left, top))
    left, top = (max(at, 0) // 4 * 4 for at in (left, top))
    right, bottom = (align_up(at + side, 4) for at, side in zip(place[:2], place[2:], strict=True))
    samples = (
        np.asarray(whole.crop((left, top, max(right, left), max(bottom, top))), np.float32) / 255
    )
    samples[..., :3] = np.minimum(samples[..., :3], samples[..., 3:]) * _WHITE.get(
        target.colour.transfer, 1
    )
    rows = from_rgb(target.colour, layout.depth)
    for index, role in enumerate(layout.roles):
        (step_x, step_y), size = target.lattice(role)[0], target.plane_size(role)
        blocks = samples.reshape(len(samples) // step_y, step_y, -1, step_x, 4).mean((1, 3))
        x, y = left // step_x, top // step_y
        blocks = blocks[: max(size.height - y, 0), : max(size.width - x, 0)]
        added = blocks[..., 3] * layout.peak if role == "alpha" else blocks @ rows[index]
        area = np.s_[y : y + blocks.shape[0], x : x + blocks.shape[1]]
        yield _Layer(index, area, 1 - blocks[..., 3], (added + 0.5).astype(np.float32))


class Burner:
    def __init__(self, job: Job, track: Track, start: int) -> None:
        self._job, self._cues = job, CueReader(job.source, track, start)
        self._made_for: tuple[list[Cue], Placement] | None = None
        self._layers: list[_Layer] = []

    def draw(self, output_frame: OutputFrame, placement: Placement) -> None:
        job, target = self._job, self._job.output.encoding.format
        # Cues are timed to the millisecond, so the frame's own start could miss one by rounding.
        cues = self._cues.showing(
            job.request.span.start + output_frame.time + output_frame.duration // 4
        )
        if (cues, placement) != self._made_for:
            picture = Rectangle(placement.left, placement.top, *placement.grid.target)
            sprites = placed(cues, job.setup, picture, placement.grid)
            self._layers = [layer for sprite in sprites for layer in _layers(*sprite, target)]
            self._made_for = cues, placement
        for plane, area, kept, added in self._layers:
            samples = output_frame.planes[plane][area]
            samples[:] = (samples * kept + added).clip(0, target.layout.peak)

    def close(self) -> None:
        self._cues.close()
