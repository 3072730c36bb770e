"""`restore` beside Lanczos on eight kinds of wear that its training does not make.

python -m benchmarks.wear CLIP... [-m METHOD]... [--only KIND]... [--keep FOLDER]

The scenes are those of benchmarks.restore. Each method has its default repairs.
"""

import argparse
from pathlib import Path

import numpy as np

import upscaler
from benchmarks.common import scratch, show
from benchmarks.restore import SCENE_FRAMES, scenes
from benchmarks.wear_kinds import WEARS, planes_in, worn
from upscaler.quality.metrics import psnr


def decibels(source, truth, interlaced=False, **options):
    """For each scene, the mean PSNR of luma and of chroma, through a whole transcode."""
    output = source.with_name("output.y4m")
    upscaler.transcode(
        source,
        output,
        size="704x480",
        fit="stretch",
        fields="interlaced" if interlaced else "progressive",
        field_order="tff",
        overwrite=True,
        **options,
    )
    pairs = zip(planes_in(output), planes_in(truth), strict=True)
    planes = np.array([list(map(psnr, *pair)) for pair in pairs])
    planes = planes.reshape(-1, SCENE_FRAMES, 3).mean(1)
    return np.stack([planes[:, 0], planes[:, 1:].mean(1)], 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, nargs="+")
    parser.add_argument("-m", "--method", action="append")
    parser.add_argument("--only", action="append", choices=WEARS)
    parser.add_argument("--keep", type=Path, help="make the sources here, and use them again")
    options = parser.parse_args()
    methods, rows = options.method or ["restore"], []
    with scratch() as folder:
        (folder := options.keep or folder).mkdir(exist_ok=True)
        truth = scenes(folder / "truth.y4m", options.clips, SCENE_FRAMES)
        for name in options.only or WEARS:
            source, interlaced = worn(truth, name, WEARS[name]), WEARS[name].interlaced
            base, *others = (
                decibels(source, truth, interlaced, method=method)
                for method in ["lanczos", *methods]
            )
            gains = (each - base for each in others)
            cells = ("{:.2f} ({:.2f}), {:.2f}".format(*g.mean(0), g[:, 0].min()) for g in gains)
            rows.append((name, *cells))
    show("dB over Lanczos: luma (chroma), and the worst scene's luma", [("", *methods), *rows])


if __name__ == "__main__":
    main()
