"""`restore` beside Lanczos on HD clips that were reduced and coded as MPEG-2 by ffmpeg.

python -m benchmarks.restore CLIP... [--crops docs/crops.png]
"""

import argparse
import statistics
from itertools import islice
from pathlib import Path

import av
import numpy as np
from PIL import Image, ImageDraw, ImageFont

import upscaler
from benchmarks.common import ffmpeg, scratch, show
from upscaler.media import pixels
from upscaler.media.scoring import vmaf
from upscaler.quality.bench import SAMPLE
from upscaler.quality.metrics import psnr

FRAMES = 48
METHODS = "lanczos", "restore:source=compressed"


def lumas(path):
    with av.open(path) as container:
        return [pixels.planes_of(frame)[0] for frame in islice(container.decode(video=0), FRAMES)]


def coded(folder, truths, size):
    height, width = truths[0].shape
    (raw := folder / "truth.y").write_bytes(
        b"".join(t.tobytes() + b"\x80" * (t.size // 2) for t in truths)
    )
    settings = ["-vf", "scale={}:{}".format(*size), "-q:v", 4, "-g", 12, "-bf", 2]
    ffmpeg(
        "-f",
        "rawvideo",
        "-s",
        f"{width}x{height}",
        "-i",
        raw,
        *settings,
        small := folder / "small.m2v",
    )
    return lumas(small)


def middle_of(folder, clip):
    """Two seconds in, past any fade from black."""
    crop = "crop=trunc(iw/4)*4:trunc(ih/4)*4,format=yuv420p"
    ffmpeg(
        "-ss",
        2,
        "-i",
        clip,
        "-frames",
        FRAMES,
        "-vsync",
        0,
        "-vf",
        crop,
        path := folder / "truth.y4m",
    )
    return lumas(path)


def scores(smalls, truths):
    """PSNR and then VMAF of each method."""
    results = [
        [upscaler.resize(small, truths[0].shape[::-1], method) for small in smalls]
        for method in METHODS
    ]
    return [
        *(statistics.fmean(map(psnr, each, truths)) for each in results),
        *(statistics.fmean(vmaf(each, truths)) for each in results),
    ]


def flicker(folder, truth):
    """The mean change between frames of a still shot, which only the codec's noise can cause."""
    smalls = coded(folder, [truth] * FRAMES, [side // 2 for side in truth.shape[::-1]])
    results = (
        np.array([upscaler.resize(s, scale=2, method=m) for s in smalls], np.int16) for m in METHODS
    )
    return [float(np.abs(np.diff(each, axis=0)).mean()) for each in results]


def crops(folder, path):
    names, region = ["bilinear", "lanczos", "nohalo", "restore"], (530, 100, 750, 280)
    sheet = Image.new("RGB", (2 * 444 - 4, 2 * 364 - 4), "white")
    for index, name in enumerate(names):
        output = folder / f"{name}.mkv"
        upscaler.transcode(SAMPLE, output, method=name, start=4, end=4.1, codec="ffv1")
        ffmpeg("-i", output, "-frames", 1, still := folder / "still.png")
        tile = Image.open(still).crop(region).resize((440, 360), Image.Resampling.NEAREST)
        ImageDraw.Draw(tile).text(
            (10, 6), name, "white", ImageFont.load_default(22), stroke_width=2, stroke_fill="black"
        )
        sheet.paste(tile, (index % 2 * 444, index // 2 * 364))
    sheet.save(path, optimize=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, nargs="*")
    parser.add_argument("--crops", help="also write the README's side-by-side picture")
    options = parser.parse_args()
    halved, anamorphic, steady = [], [], []
    with scratch() as folder:
        for clip in options.clips:
            truths = middle_of(folder, clip)
            height, width = truths[0].shape
            halved.append(
                (clip.stem, *scores(coded(folder, truths, (width // 2, height // 2)), truths))
            )
            steady.append((clip.stem, *flicker(folder, truths[0])))
            if (width, height) == (1920, 1080):
                anamorphic.append((clip.stem, *scores(coded(folder, truths, (720, 480)), truths)))
        if options.crops:
            crops(folder, options.crops)
    for title, rows in (("Halved", halved), ("720x480 to 1920x1080", anamorphic)):
        if rows:
            means = map(statistics.fmean, list(zip(*rows, strict=True))[1:])
            show(
                title,
                [
                    ("", "lanczos dB", "restore dB", "lanczos VMAF", "restore VMAF"),
                    *rows,
                    ("mean", *means),
                ],
            )
    if steady:
        show("A still shot: levels of change a frame", [("", "lanczos", "restore"), *steady])


if __name__ == "__main__":
    main()
