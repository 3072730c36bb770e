"""Training pairs for `restore`: a small grey picture, and the truth at twice its size."""

from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from PIL import Image, ImageDraw, ImageFilter

Pair = tuple[np.ndarray, np.ndarray]

CLIP_SIDE = 256
CLIP_FRAMES = 15
FRAMES_KEPT = 4
DVD_PIXELS = 720 * 480
REDUCERS = [Image.Resampling.BICUBIC] * 3 + [Image.Resampling.LANCZOS] * 2


def load_pictures(folder: Path) -> list[Image.Image]:
    """Every picture of the folder as studio-range luma, which is what video holds."""
    paths = sorted(p for p in folder.iterdir() if p.suffix.lower() in Image.registered_extensions())
    greys = (np.asarray(Image.open(path).convert("L"), np.float32) for path in paths)
    return [Image.fromarray(16 + grey * (219 / 255)) for grey in greys if min(grey.shape) >= 256]


def to_bytes(picture: Image.Image) -> np.ndarray:
    return np.asarray(picture).round().clip(0, 255).astype(np.uint8)


def clean_pairs(pictures: list[Image.Image]) -> Iterator[Pair]:
    for picture in pictures:
        for zoom in (1.0, 0.8, 0.65, 0.5):
            width, height = (int(side * zoom) // 2 for side in picture.size)
            truth = picture.resize((2 * width, 2 * height), Image.Resampling.LANCZOS)
            small = truth.resize((width, height), Image.Resampling.BICUBIC)
            yield to_bytes(small), to_bytes(truth)


def camera_move(picture: Image.Image, rng: np.random.Generator) -> list[Image.Image]:
    """A pan with a slow zoom. Magnifying imitates footage that is softer than a photograph."""
    shortest = min(picture.size)
    view = min(2 * CLIP_SIDE / rng.uniform(0.6, 1.7), shortest * 0.9)
    views = np.linspace(view, view * rng.choice([1, rng.uniform(0.94, 1.06)]), CLIP_FRAMES)
    room = np.array(picture.size) - views.max()
    start = rng.uniform(0, 1, 2) * room
    end = np.clip(start + rng.normal(0, rng.choice([0.5, 8, 30, 80]), 2), 0, room)
    return [
        picture.resize((2 * CLIP_SIDE,) * 2, Image.Resampling.LANCZOS, (x, y, x + side, y + side))
        for (x, y), side in zip(np.linspace(start, end, CLIP_FRAMES), views, strict=True)
    ]


def moving_scene(pictures: list[Image.Image], rng: np.random.Generator) -> list[Image.Image]:
    """One picture moving in front of another, so that motion prediction fails at its outline."""
    back, front = (camera_move(pictures[i], rng) for i in rng.integers(len(pictures), size=2))
    centre, velocity = rng.uniform(0, 2 * CLIP_SIDE, 2), rng.normal(0, 5, 2)
    radii, feather = rng.uniform(60, 240, 2), rng.uniform(0.8, 3)
    gain = rng.choice([1, rng.uniform(0.4, 1)])
    frames = []
    for index in range(CLIP_FRAMES):
        mask = Image.new("L", back[0].size)
        middle = centre + index * velocity
        ImageDraw.Draw(mask).ellipse([*(middle - radii), *(middle + radii)], fill=255)
        cover = np.asarray(mask.filter(ImageFilter.GaussianBlur(feather)), np.float32) / 255
        mixed = np.asarray(front[index]) * cover + np.asarray(back[index]) * (1 - cover)
        frames.append(Image.fromarray((16 + (mixed - 16) * gain).astype(np.float32)))
    return frames


def through_mpeg2(frames: list[np.ndarray], rng: np.random.Generator) -> list[np.ndarray]:
    encoder = av.CodecContext.create("mpeg2video", "w")
    encoder.width = encoder.height = CLIP_SIDE
    encoder.pix_fmt, encoder.time_base, encoder.thread_count = "yuv420p", Fraction(1, 24), 1
    options = {"g": "12", "bf": "2"}
    if rng.random() < 0.75:
        quantiser = str(rng.choice([2, 3, 3, 4, 4, 4, 4, 5, 5, 6, 8]))
        options |= {"qmin": quantiser, "qmax": quantiser}
    else:
        encoder.bit_rate = int(rng.uniform(2.5e6, 8e6) * CLIP_SIDE**2 / DVD_PIXELS)
    encoder.options = options
    chroma = np.full((CLIP_SIDE // 2, CLIP_SIDE), 128, np.uint8)
    packets = []
    for index, luma in enumerate(frames):
        frame = av.VideoFrame.from_ndarray(np.vstack([luma, chroma]), format="yuv420p")
        frame.pts = index
        packets += encoder.encode(frame)
    packets += encoder.encode(None)
    decoder = av.CodecContext.create("mpeg2video", "r")
    decoded = [frame for packet in [*packets, None] for frame in decoder.decode(packet)]
    return [frame.to_ndarray()[:CLIP_SIDE].copy() for frame in decoded]


def compressed_pairs(
    pictures: list[Image.Image], clips: int, rng: np.random.Generator
) -> Iterator[Pair]:
    for _ in range(clips):
        truth = moving_scene(pictures, rng)
        reducer = REDUCERS[rng.integers(len(REDUCERS))]
        coded = through_mpeg2([to_bytes(f.resize((CLIP_SIDE,) * 2, reducer)) for f in truth], rng)
        for index in rng.choice(CLIP_FRAMES, FRAMES_KEPT, replace=False):
            yield coded[index], to_bytes(truth[index])
