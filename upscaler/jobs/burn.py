"""Drawing a subtitle track into scaled frames."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from PIL import Image

from upscaler.errors import UpscalerError
from upscaler.jobs.job import Job
from upscaler.media.read.source import Track
from upscaler.media.subtitles.draw.painter import CuePainter, has_libass
from upscaler.media.subtitles.draw.styled_text import PlacedPicture
from upscaler.media.subtitles.text import TEXT_CODECS
from upscaler.media.subtitles.track_reader import CueReader
from upscaler.media.write.encode_video import OutputFrame
from upscaler.picture.arithmetic import align_up
from upscaler.picture.colour import HLG, PQ, from_rgb
from upscaler.picture.frame import Format, Rectangle
from upscaler.picture.sizing import Placement
from upscaler.picture.time import MILLISECOND, SECOND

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
    first_x, first_y = (max(at, 0) // 4 * 4 for at in (left, top))
    right, bottom = (align_up(at + side, 4) for at, side in zip(place[:2], place[2:], strict=True))
    aligned = Image.new("RGBa", (max(right - first_x, 4), max(bottom - first_y, 4)))
    aligned.paste(sprite, (left - first_x, top - first_y))
    samples = np.asarray(aligned, np.float32) / 255
    samples[..., :3] = np.minimum(samples[..., :3], samples[..., 3:]) * _WHITE.get(
        target.colour.transfer, 1
    )
    rows = from_rgb(target.colour, layout.depth)
    for index, role in enumerate(layout.roles):
        (step_x, step_y), size = target.lattice(role)[0], target.plane_size(role)
        blocks = samples.reshape(len(samples) // step_y, step_y, -1, step_x, 4).mean((1, 3))
        x, y = first_x // step_x, first_y // step_y
        blocks = blocks[: max(size.height - y, 0), : max(size.width - x, 0)]
        added = blocks[..., 3] * layout.peak if role == "alpha" else blocks @ rows[index]
        area = np.s_[y : y + blocks.shape[0], x : x + blocks.shape[1]]
        yield _Layer(index, area, 1 - blocks[..., 3], (added + 0.5).astype(np.float32))


def _identities(pictures: list[PlacedPicture]) -> list[tuple[int, Rectangle]]:
    return [(id(rgba), place) for rgba, place in pictures]


class Burner:
    """Reads one track's cues alongside a segment's frames, and blends them in."""

    def __init__(self, job: Job, track: Track, start: int) -> None:
        if job.burns_styled_text and not has_libass():
            raise UpscalerError("the job was planned with libass, which this machine lacks")
        self._job = job
        self._cues = CueReader(job.source, track, start)
        self._painter = CuePainter(job.source, job.setup, job.burns_styled_text)
        # Text is timed to the millisecond and bitmaps more coarsely, so a frame's own start could
        # miss a cue by rounding.
        self._leeway = MILLISECOND if track.codec in TEXT_CODECS else SECOND
        self._pictures: list[PlacedPicture] = []
        self._layers: list[_Layer] = []

    def draw(self, output_frame: OutputFrame, placement: Placement) -> None:
        request, target = self._job.request, self._job.output.encoding.format
        time = request.span.start + output_frame.time
        cues = self._cues.showing(time + min(output_frame.duration // 4, self._leeway))
        picture = Rectangle(placement.left, placement.top, *placement.grid.target)
        scale = request.source.subtitle_scale
        pictures = self._painter.paint(cues, time, picture, placement.grid, scale)
        if _identities(pictures) != _identities(self._pictures):
            self._layers = [layer for each in pictures for layer in _layers(*each, target)]
            self._pictures = pictures
        for plane, area, kept, added in self._layers:
            samples = output_frame.planes[plane][area]
            samples[:] = (samples * kept + added).clip(0, target.layout.peak)

    def close(self) -> None:
        self._cues.close()
        self._painter.close()
