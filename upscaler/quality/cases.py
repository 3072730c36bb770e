"""The pairs that methods are judged on: a small picture, and the truth."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np

from upscaler.api import resize
from upscaler.errors import UpscalerError, UsageError, about_option, unknown
from upscaler.inputs.folders import expand
from upscaler.jobs.image import PICTURES
from upscaler.media.disc.video_ts import is_disc
from upscaler.media.failures import about
from upscaler.media.images.read import READABLE
from upscaler.media.scoring import through_mpeg2
from upscaler.methods.restore.estimator import MAX_PATCHES
from upscaler.options.picture import PictureOptions, parse_scale
from upscaler.picture.degradation import Degradation
from upscaler.picture.frame import Format, Frame, Neighbours, PixelFormat, Size
from upscaler.picture.time import format_time
from upscaler.quality.material import SampledVideo, ScoredPicture, still
from upscaler.quality.metrics import MIN_SIDE
from upscaler.scaling.degradation import estimate_degradation

Degrade = Literal["bicubic", "box", "decimate", "mpeg2"]
GROUP_OF_PICTURES = 12
MEASURED_CASES = 8


@dataclass(frozen=True)
class Case:
    """A small picture, and the truth that its enlargement is scored against."""

    name: str
    small: ScoredPicture
    truth: ScoredPicture
    align: str = "center"
    compressed: bool = False
    before: ScoredPicture | None = None
    """In video, the truth a frame earlier, from which VMAF judges motion."""
    around: tuple[ScoredPicture | None, ScoredPicture | None] | None = None
    """In video, the small pictures before and after."""
    field: int | None = None
    degradation: Degradation | None = None
    """In video, that of all the small pictures, as a transcode would measure it once."""

    def neighbours(self, samples: Callable[[ScoredPicture], np.ndarray]) -> Neighbours:
        before, after = ([samples(shot)] if shot else None for shot in self.around or (None, None))
        return Neighbours(before, after, self.field)

    def __post_init__(self) -> None:
        if min(self.truth.size) - 2 * self.border < MIN_SIDE:
            raise UpscalerError(
                f"{self.name}: {self.truth.size} is too small to score at this scale"
            )

    @property
    def border(self) -> int:
        """The papers leave out as many pixels at each edge as the factor."""
        return round(self.truth.size.height / self.small.size.height)


@dataclass(frozen=True)
class Protocol:
    """How cases are made from pictures and footage."""

    scale: float = 2
    degrade: str = "bicubic"
    frames: int = 8
    """How many to sample from a video."""
    options: PictureOptions = field(default_factory=PictureOptions.parse)

    def __post_init__(self) -> None:
        if not 0.125 <= parse_scale(self.scale) <= 32:
            raise UsageError("--scale must be from 0.125 to 32 for a comparison")
        if self.degrade not in get_args(Degrade):
            with about_option("degrade"):
                raise unknown("degradation", self.degrade, get_args(Degrade))
        if self.degrade == "decimate" and self.scale % 1:
            raise UsageError("--degrade decimate needs a whole --scale")
        if not 1 <= self.frames <= 1000:
            raise UsageError("--frames must be from 1 to 1000")

    def case(
        self, name: str, run: Sequence[ScoredPicture], index: int = 0, video: bool = False
    ) -> Case:
        """From one picture of a run. The others are its neighbours, and its company in MPEG-2."""
        whole = int(self.scale) if self.scale % 1 == 0 else 1
        if self.degrade == "decimate":
            width, height = ((side - 1) // whole * whole + 1 for side in run[0].size)
        else:
            width, height = (max(side // whole, 1) * whole for side in run[0].size)
        run = [shot[:height, :width] for shot in run]
        truth, before = run[index], run[max(index - 1, 0)] if video else None
        size = Size(*(max(round(side / self.scale), 1) for side in (width, height)))
        near = [at for at in (index - 1, index, index + 1) if 0 <= at < len(run)]
        if self.degrade == "decimate":
            small = {at: run[at][::whole, ::whole] for at in near}
        elif self.degrade == "mpeg2":
            coded = through_mpeg2([reduced(shot, size, "bicubic").as_420() for shot in run])
            small = {at: ScoredPicture.of_420(coded[at], truth.colour) for at in near}
        else:
            small = {at: reduced(run[at], size, self.degrade) for at in near}
        return Case(
            name,
            small[index],
            truth,
            align="corner" if self.degrade == "decimate" else "center",
            compressed=self.degrade == "mpeg2",
            before=before,
            around=(small.get(index - 1), small.get(index + 1)) if video else None,
        )


def reduced(shot: ScoredPicture, size: Size, method: str) -> ScoredPicture:
    luma, rgb = (resize(samples, size, method, backend="cpu") for samples in (shot.luma, shot.rgb))
    return ScoredPicture(luma, rgb, shot.colour)


def _is_still(path: Path) -> bool:
    return path.suffix[1:].lower() in READABLE


def _from_video(path: Path, reference: Path | None, protocol: Protocol) -> Iterator[Case]:
    footage = SampledVideo(str(path), protocol.options)
    true = reference and SampledVideo(str(reference), PictureOptions.parse())
    length = GROUP_OF_PICTURES + 1 if protocol.degrade == "mpeg2" and not true else 2
    for number, time in enumerate(footage.times(protocol.frames, length)):
        name, run = f"{path.name} at {format_time(time)}", footage.run(time, length + 1)
        if run and true:
            truths = [
                ScoredPicture.of_frame(frame) for frame in true.run(time, min(len(run), length))
            ]
            if not truths:
                raise UpscalerError(f"{reference}: it ends before {path} does")
            at = len(truths) - 1
            small = dict(
                enumerate(ScoredPicture.of_frame(frame, truths[0].colour) for frame in run)
            )
            yield _against(
                name,
                small[at],
                truths[-1],
                compressed=footage.source.is_mpeg_dct,
                before=truths[0],
                around=(small.get(at - 1), small.get(at + 1)),
                field=run[at].neighbours.field,
            )
        elif run:
            # Stepping by five visits I, P and B frames in about their true shares.
            index = min(1 + 5 * number % (length - 1), len(run) - 1)
            yield protocol.case(
                name, [ScoredPicture.of_frame(frame) for frame in run], index, video=True
            )


def _with_degradation(cases: Iterator[Case]) -> Iterator[Case]:
    first = list(islice(cases, MEASURED_CASES))
    if first:
        frames = (
            Frame(
                [c.small.luma],
                Format(c.small.size, PixelFormat("grey")),
                neighbours=Neighbours(field=c.field),
            )
            for c in first
        )
        degradation = estimate_degradation(
            frames, first[0].compressed, MAX_PATCHES // MEASURED_CASES
        )
        yield from (replace(case, degradation=degradation) for case in chain(first, cases))


def _reference_for(path: Path, reference: Path) -> Path:
    if not reference.is_dir() or is_disc(reference):
        return reference
    for other in sorted(reference.iterdir()):
        if other.stem == path.stem:
            return other
    raise UpscalerError(f"{reference}: it holds nothing named {path.stem}")


def _against(name: str, small: ScoredPicture, truth: ScoredPicture, **details: Any) -> Case:
    if truth.luma.size < small.luma.size:
        raise UsageError(
            f"{name}: the reference, {truth.size}, is smaller than the input; swap them"
        )
    return Case(name, small, truth, **details)


def cases(inputs: Sequence[str], reference: str | None, protocol: Protocol) -> Iterator[Case]:
    """A folder of references is matched to the inputs by name."""
    paths = expand(inputs, None, PICTURES)
    for path in (*paths, *([Path(reference)] if reference else ())):
        with about(path):
            path.stat()
    if reference and len(paths) > 1 and not Path(reference).is_dir():
        raise UsageError("several inputs need a folder after --reference")
    for path in paths:
        true = _reference_for(path, Path(reference)) if reference else None
        if true and _is_still(true) != _is_still(path):
            raise UsageError(f"{path} and {true} must both be pictures or both be videos")
        if not _is_still(path):
            yield from _with_degradation(_from_video(path, true, protocol))
        elif true:
            yield _against(path.name, still(path), still(true))
        else:
            yield protocol.case(path.name, [still(path)])
