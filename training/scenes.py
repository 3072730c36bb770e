"""Sharp, undamaged clips: runs of real footage, and pictures that move over one another."""

from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from training.cels import cel
from upscaler.media.images.read import READABLE
from upscaler.media.read.probe.recognise import VIDEO_EXTENSIONS

SIDE = 320
"""Of a clip's luma. Its chroma is half that."""
MAX_FOOTAGE_FRAMES = 300
LANCZOS = Image.Resampling.LANCZOS

Picture = list[Image.Image]
"""Y, Cb, Cr and perhaps opacity. They cover the same area, at any sizes."""


class Clip(NamedTuple):
    """A few undamaged frames, at twice the size that the networks are given."""

    luma: np.ndarray
    """Frames by rows by columns."""
    chroma: np.ndarray
    """Frames by Cb and Cr by rows by columns."""
    coloured: bool = True


def as_picture(image: Image.Image) -> Picture:
    """In studio range, which is what video holds."""
    if image.mode == "L":
        return [image.point(lambda v: 16 + v * 219 / 255), *[Image.new("L", (2, 2), 128)] * 2]
    y, *chroma = image.convert("RGB").convert("YCbCr").split()
    chroma = [plane.point(lambda v: 128 + (v - 128) * 224 / 255) for plane in chroma]
    cover = [image.getchannel("A")] if image.mode == "RGBA" else []
    return [y.point(lambda v: 16 + v * 219 / 255), *chroma, *cover]


def files_in(folder: Path, extensions: Collection[str]) -> list[Path]:
    """List a folder's files of these kinds. Others, such as a README, are skipped."""
    paths = sorted(path for path in folder.iterdir() if path.suffix[1:].lower() in extensions)
    if not paths:
        raise SystemExit(f"{folder} holds no files such as .{', .'.join(sorted(extensions)[:4])}")
    return paths


def load_pictures(folders: list[Path]) -> list[Picture]:
    pictures = []
    for path in (path for folder in folders for path in files_in(folder, READABLE)):
        image = Image.open(path)
        image.thumbnail((1600, 2200), LANCZOS)
        pictures.append(as_picture(image))
    return pictures


def load_footage(path: Path) -> list[Picture]:
    with av.open(path) as container:
        frames = islice(container.decode(video=0), MAX_FOOTAGE_FRAMES)
        arrays = [frame.to_ndarray(format="yuv420p") for frame in frames]
    height, width = len(arrays[0]) * 2 // 3, arrays[0].shape[1]
    return [
        [Image.fromarray(p) for p in (a[:height], *a[height:].reshape(2, -1, width // 2))]
        for a in arrays
    ]


def _filmed(
    pictures: list[Picture], reduction: float, speed: float, rng: np.random.Generator
) -> list[np.ndarray]:
    """Each plane's frames, through a camera that pans at about `speed` and may zoom."""
    size, count = np.array(pictures[0][0].size), len(pictures)
    view = min(SIDE * reduction, size.min() * 0.94)
    zoom = rng.uniform(0.95, 1.05) if speed and rng.random() < 0.4 else 1
    views = np.linspace(view, view * zoom, count)
    room = size - views.max()
    start = rng.uniform(0, 1, 2) * room
    shake = rng.normal(0, rng.choice([0, 0.3]) * min(speed, 2), (count, 2)).cumsum(0)
    path = start + (np.arange(count)[:, None] * rng.normal(0, speed, 2) + shake) * view / SIDE
    planes = []
    for index, side in enumerate((SIDE, SIDE // 2, SIDE // 2, SIDE)[: len(pictures[0])]):
        frames, last = [], None
        for picture, corner, extent in zip(pictures, path.clip(0, room), views, strict=True):
            plane = picture[index]
            box = tuple(np.r_[corner, corner + extent] / np.r_[size, size] * (plane.size * 2))
            same = last == (id(plane), box)
            frames.append(frames[-1] if same else plane.resize((side, side), LANCZOS, box))
            last = id(plane), box
        planes.append(np.array(frames, np.float32))
    return planes


def _over(front: list[np.ndarray], cover: np.ndarray, back: list[np.ndarray]) -> list[np.ndarray]:
    half = sum(cover[:, y::2, x::2] for y, x in np.ndindex(2, 2)) / 4
    return [b + (f - b) * c for f, b, c in zip(front, back, (cover, half, half), strict=False)]


def _moving_oval(count: int, rng: np.random.Generator) -> np.ndarray:
    centre, velocity = rng.uniform(0, SIDE, 2), rng.normal(0, 5, 2)
    radii, feather = rng.uniform(40, 160, 2), ImageFilter.GaussianBlur(rng.uniform(0.8, 2))
    masks = []
    for index in range(count):
        masks.append(mask := Image.new("L", (SIDE, SIDE)))
        middle = centre + index * velocity
        ImageDraw.Draw(mask).ellipse([*(middle - radii), *(middle + radii)], fill=255)
    return np.array([mask.filter(feather) for mask in masks], np.float32) / 255


def _graded(planes: list[np.ndarray], rng: np.random.Generator, coloured: bool = True) -> Clip:
    """With other contrast and hues, and sometimes a black bar."""
    luma, chroma = planes[0], np.stack(planes[1:3], 1) - 128
    luma = 16 + (luma - 16) * rng.choice([1, 1, rng.uniform(0.35, 1.15)])
    angle, gain = rng.choice([0, rng.uniform(0, 2 * np.pi)]), rng.uniform(0.7, 1.5)
    turn = gain * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    chroma = 128 + np.einsum("ij,njyx->niyx", turn.astype(np.float32), chroma)
    if rng.random() < 0.04:
        rows = rng.integers(10, 30)
        luma[:, : 2 * rows], chroma[:, :, :rows] = 16, 128
    return Clip(luma.clip(8, 245).astype(np.float32), chroma.clip(16, 240), coloured)


def _speed(rng: np.random.Generator) -> float:
    return rng.choice([0, 0.15, 0.7, 2, 5], p=[0.16, 0.18, 0.26, 0.26, 0.14])


def footage_clip(footage: list[Picture], count: int, rng: np.random.Generator) -> Clip:
    """Reduced enough to hide the footage's own coding."""
    stride = rng.choice([1, 1, 2]) if len(footage) > 2 * count else 1
    first = rng.integers(len(footage) - count * stride)
    run = footage[first::stride][:count][:: rng.choice([1, -1])]
    reduction = rng.uniform(1.4, 2.2) * (min(run[0][0].size) / 720) ** 0.7
    return _graded(_filmed(run, reduction, rng.choice([0, 0, 0.5, 1.5]), rng), rng)


def _is_coloured(picture: Picture) -> bool:
    return picture[1].size == picture[0].size


def photograph_clip(photographs: list[Picture], count: int, rng: np.random.Generator) -> Clip:
    """Grey photographs move over grey ones, and coloured over coloured."""
    coloured = _is_coloured(photographs[rng.integers(len(photographs))])
    alike = [picture for picture in photographs if _is_coloured(picture) == coloured]

    def layer(speed: float) -> list[np.ndarray]:
        picture = alike[rng.integers(len(alike))]
        return _filmed([picture] * count, rng.uniform(0.95, 2.1), speed, rng)

    planes = layer(speed := _speed(rng))
    if speed and rng.random() < 0.35:
        planes = _over(layer(_speed(rng)), _moving_oval(count, rng), planes)
    return _graded(planes, rng, coloured)


def drawn_clip(drawings: list[Picture], count: int, rng: np.random.Generator) -> Clip:
    """A cel or a cut-out over a background, held for one to three frames as animators do."""
    opaque, cut_outs = ([d for d in drawings if len(d) == planes] for planes in (3, 4))

    def layer(picture: Picture, reduction: float) -> list[np.ndarray]:
        return _filmed([picture] * count, reduction, rng.choice([0, _speed(rng)]), rng)

    if rng.random() < 0.25 or not opaque:
        planes = layer(as_picture(cel(rng, opaque=True)), rng.uniform(2, 2.6))
    else:
        picture = opaque[rng.integers(len(opaque))]
        planes = layer(picture, rng.uniform(0.9, 1.4) * max(min(picture[0].size) / 900, 1))
    choice = rng.random()
    if choice < 0.7:
        if choice < 0.15 and cut_outs:
            picture = cut_outs[rng.integers(len(cut_outs))]
            front = layer(picture, rng.uniform(0.9, 1.3) * max(picture[0].width / 600, 1))
        else:
            front = layer(as_picture(cel(rng, opaque=False)), rng.uniform(2, 2.6))
        hold = rng.choice([1, 2, 3])
        front = [plane[np.arange(count) // hold * hold] for plane in front]
        planes = _over(front, front[3] / 255, planes)
    return _graded(planes, rng)


def camera_clips(
    footage: Path, photographs: list[Path], clips: int, count: int, rng: np.random.Generator
) -> Iterator[Clip]:
    """Half of each kind. One file of footage is in memory at a time."""
    stills, paths = load_pictures(photographs), files_in(footage, {*VIDEO_EXTENSIONS, "264"})
    for path, share in zip(paths, np.array_split(np.arange(clips), len(paths)), strict=True):
        frames = load_footage(path)
        if len(frames) <= count:
            frames += frames[-2::-1]
        if len(frames) <= count:
            raise SystemExit(f"{path} is too short: a clip needs over {count // 2 + 1} frames")
        for index in share:
            yield (
                photograph_clip(stills, count, rng)
                if index % 2
                else footage_clip(frames, count, rng)
            )


def drawn_clips(folder: Path, clips: int, count: int, rng: np.random.Generator) -> Iterator[Clip]:
    """Pictures with alpha are cut-outs, and the others backgrounds. Made-up cels serve as both."""
    drawings = load_pictures([folder])
    return (drawn_clip(drawings, count, rng) for _ in range(clips))
