"""Pictures and video frames in the form that is scored: 8-bit luma, and RGB beside it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from upscaler.api import resize
from upscaler.errors import UsageError
from upscaler.inputs.open_input import open_input
from upscaler.media.failures import about
from upscaler.media.images.read import read_picture
from upscaler.media.read.decode.frame_reader import FrameReader
from upscaler.media.read.demux.readers import read_from
from upscaler.options.picture import PictureOptions
from upscaler.options.source import SourceOptions
from upscaler.picture.arithmetic import ceil_div
from upscaler.picture.colour import SMPTE170M, Colour, from_rgb
from upscaler.picture.frame import Format, Frame, PixelFormat, Planes, Size
from upscaler.picture.geometry import Axis, chroma_at_luma
from upscaler.picture.samples import normalised, quantised
from upscaler.picture.time import SECOND

BYTE = np.dtype(np.uint8)
# The papers score stills on this luma.
STILL_COLOUR = Colour(SMPTE170M)


def _levels(samples: np.ndarray) -> np.ndarray:
    return (samples + 0.5).clip(0, 255).astype(BYTE)


def _interpolated(plane: np.ndarray, axis: Axis) -> np.ndarray:
    """Along the rows."""
    cells, shares = axis.cells()
    return (
        plane[:, cells] * (1 - shares) + plane[:, np.minimum(cells + 1, axis.source - 1)] * shares
    )


@dataclass(frozen=True)
class ScoredPicture:
    """A picture as luma and as RGB."""

    luma: np.ndarray
    rgb: np.ndarray
    colour: Colour

    @classmethod
    def of_rgb(cls, rgb: np.ndarray, colour: Colour = STILL_COLOUR) -> "ScoredPicture":
        """From floats between 0 and 1."""
        row = from_rgb(colour, 8)[0]
        return cls(_levels(rgb @ row[:3] + row[3]), quantised(rgb, BYTE), colour)

    @classmethod
    def of_frame(cls, frame: Frame, colour: Colour | None = None) -> "ScoredPicture":
        """Its luma is the frame's own, unless another `colour` is asked for."""
        format, planes = frame.format, [plane.astype(np.float32) for plane in frame.planes[:3]]
        if format.layout.family == "grey":
            planes += [np.full_like(planes[0], 2**format.layout.depth / 2)] * 2
        elif format.layout.family == "yuv":
            x, y = chroma_at_luma(format)
            planes[1:] = (_interpolated(_interpolated(plane, x).T, y).T for plane in planes[1:])
        inverse = np.linalg.inv(from_rgb(format.colour, format.layout.depth)).astype(np.float32)
        rgb = np.stack(planes, axis=-1) @ inverse[:3, :3].T + inverse[:3, 3]
        own = STILL_COLOUR if format.layout.family == "rgb" else Colour(format.colour.matrix)
        return cls.of_rgb(rgb, colour or own)

    @classmethod
    def of_420(cls, planes: Planes, colour: Colour) -> "ScoredPicture":
        format = Format(
            Size(*planes[0].shape[::-1]), PixelFormat("yuv", 8, (2, 2)), colour, (0.5, 0.5)
        )
        return cls.of_frame(Frame(planes, format))

    @property
    def size(self) -> Size:
        return Size(*self.luma.shape[::-1])

    def as_420(self) -> Planes:
        matrix = from_rgb(self.colour, 8)[1:3]
        chroma = (normalised(self.rgb) @ matrix[:, :3].T + matrix[:, 3]).astype(np.float32)
        width, height = (ceil_div(side, 2) for side in self.size)
        return [
            self.luma,
            *np.moveaxis(_levels(resize(chroma, (width, height), "box", backend="cpu")), 2, 0),
        ]

    def __getitem__(self, region: tuple[slice, slice]) -> "ScoredPicture":
        return ScoredPicture(self.luma[region], self.rgb[region], self.colour)


def still(path: Path) -> ScoredPicture:
    with about(path):
        picture = read_picture(path).without_cmyk()
    samples = normalised(picture.samples)
    if picture.has_alpha:
        samples = samples[..., :-1] * samples[..., -1:]
    # By the papers' custom, a grey picture is its own luma.
    colour = replace(STILL_COLOUR, full_range=picture.model == "grey")
    return ScoredPicture.of_rgb(np.broadcast_to(samples, (*samples.shape[:2], 3)), colour)


class SampledVideo:
    """Reads runs of frames at chosen times."""

    def __init__(self, name: str, options: PictureOptions) -> None:
        self.name = name
        with about(name):
            opened = open_input(name, SourceOptions(), options)
            self.source, self._video = opened.source, opened.video
            if self.source.location.pipe:
                raise UsageError("frames are sampled across a video, so it cannot be a pipe")
        self.frame_duration = round(SECOND / opened.survey.rate)

    def run(self, time: int, count: int) -> list[Frame]:
        """Consecutive frames, from the one on screen at `time` after the first frame."""
        time += self.source.timing.first_frame
        with (
            about(self.name),
            read_from(self.source, max(time - self._video.preroll(exact=False), 0)) as reader,
        ):
            frames = FrameReader(self._video).frames(reader)
            run = list(
                islice((frame for frame in frames if frame.time + frame.duration > time), count)
            )
        return [frame for frame in run if frame.format == run[0].format]

    def _pictures_end(self) -> int:
        """The sound may go on for longer."""
        with (
            about(self.name),
            read_from(self.source, self.source.duration or 0) as reader,
        ):
            ends = [
                i.time + self.frame_duration
                for i in reader
                if i.kind == "video" and i.decode_time is not None
            ]
        return max(ends, default=self.source.duration or 0)

    def times(self, count: int, run: int) -> Iterator[int]:
        """The middles of frames, spread evenly, with room for a run of frames after each."""
        room = max(
            (self._pictures_end() - self.source.timing.first_frame) // self.frame_duration
            - run
            + 1,
            1,
        )
        for index in dict.fromkeys(room * (2 * n + 1) // (2 * count) for n in range(count)):
            yield index * self.frame_duration + self.frame_duration // 2
