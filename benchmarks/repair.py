"""What `--repair` gains on made-up defects, what it costs clean video, and its speed.

python -m benchmarks.repair CLIP... [--only PART]... [--keep FOLDER]

The scenes are those of benchmarks.restore, and the film that of benchmarks.wear.
"""

import argparse
import json
import statistics
from collections import deque
from pathlib import Path

import numpy as np

from benchmarks import defects
from benchmarks.common import UPSCALER, ffmpeg, run, scratch, seconds, show
from benchmarks.restore import HALVE, SCENE_FRAMES, mpeg2, scenes
from benchmarks.wear import decibels
from benchmarks.wear_kinds import WEARS, Wear, grainy, planes_in, worn, write_planes
from upscaler.filters.chain import filtered
from upscaler.filters.repairs import REPAIRS, filters_for
from upscaler.picture.frame import Format, Frame, PixelFormat, Size
from upscaler.picture.time import NTSC_FRAME

ALL = ",".join(REPAIRS)
# Pixels, and the rows that the wander is smoothed over. The first shows what the coding alone adds.
WANDERS = (0, 0), (0.4, 0), (0.4, 4), (0.8, 2), (1.5, 0), (1.5, 4)


def luma_decibels(source, truth, method, repair):
    return decibels(source, truth, method=method, repair=repair)[:, 0]


def found_in(source):
    report = json.loads(run(*UPSCALER, "info", source, "--repair", "auto", "--json"))
    return ", ".join(report["repair"]["applied"]) or "nothing"


def film(truth, _clips):
    source = worn(truth, "film", WEARS["film"])
    grain_alone = Wear([(HALVE, mpeg2(4))], lambda planes, _, rng: grainy(planes, rng))
    ideal, rows = worn(truth, "grain", grain_alone), []
    for method in ("lanczos", "restore"):
        base = luma_decibels(source, truth, method, "none")
        others = [
            luma_decibels(source, truth, method, each) for each in ("auto", "dust", "flicker")
        ]
        others.append(luma_decibels(ideal, truth, method, "none"))
        rows.append((method, *(f"{(each - base).mean():.2f}" for each in others)))
    heads = "", f"auto ({found_in(source)})", "dust", "flicker", "if it never had them"
    show("Film: dB gained by repairing", [heads, *rows])


def clean(truth, clips):
    source = worn(truth, "clean", Wear([(HALVE, mpeg2(4))]))
    base, rows = luma_decibels(source, truth, "lanczos", "none"), []
    for repair in ("auto", *REPAIRS, ALL):
        lost = base - luma_decibels(source, truth, "lanczos", repair)
        rows.append((repair, f"{lost.mean():.3f}", f"{lost.max():.3f}"))
    show("Clean video: dB lost", [("", "mean", "worst scene"), *rows])
    rows = []
    for clip in clips:
        disc = truth.with_name("disc.mkv")
        ffmpeg("-i", clip, "-an", "-vf", "scale=720:480", *mpeg2(4).split(), disc)
        rows.append((clip.stem, found_in(clip), found_in(disc)))
    show("What auto takes", [("", "as it is", "as a DVD"), *rows])


def as_frames(path):
    pictures = list(planes_in(path))
    format = Format(Size(*pictures[0][0].shape[::-1]), PixelFormat("yuv", 8, (2, 2)))
    return [Frame(planes, format, n * NTSC_FRAME, NTSC_FRAME) for n, planes in enumerate(pictures)]


def coded(folder, frames):
    ffmpeg(
        "-i", write_planes(folder / "raw.y4m", frames, 25), *mpeg2(3).split(), folder / "coded.mkv"
    )
    return as_frames(folder / "coded.mkv")


def wander_left(luma, true):
    """Find each row of `luma` in the true picture, by trying shifts. Weigh the rows by detail."""
    shifts = np.arange(-6, 6.01, 0.05)
    window = np.hanning(true.shape[1])
    slopes = (np.gradient(each.astype(np.float32), axis=1) * window for each in (luma, true))
    ours, theirs = map(np.fft.rfft, slopes)
    turns = np.exp(2j * np.pi * np.fft.rfftfreq(true.shape[1])[:, None] * shifts)
    found = shifts[((ours * theirs.conj()) @ turns).real.argmax(1)]
    detail = (np.abs(theirs) ** 2).sum(1)
    return np.average(found**2, weights=detail + 1e-9)


def jitter(truth, _clips):
    rng, rows, trues = np.random.default_rng(1), [], list(planes_in(truth))

    def wandering(planes, pixels, smoothness):
        shifts = defects.wander(len(planes[0]), pixels, smoothness, rng)
        return [defects.moved_right(planes[0], shifts), *planes[1:]]

    for pixels, smoothness in WANDERS:
        given = coded(truth.parent, (wandering(planes, pixels, smoothness) for planes in trues))
        left = [
            np.reshape(
                [wander_left(f.planes[0], true[0]) for f, true in zip(frames, trues, strict=True)],
                (-1, SCENE_FRAMES),
            ).mean(1)
            for frames in (given, filtered(given, filters_for(["jitter"])))
        ]
        before, after = (each.mean() ** 0.5 for each in left)
        worst = np.sqrt(left[1] / left[0]).max()
        figures = (f"{each:.2f}" for each in (before, after, after / before, worst))
        name = f"{pixels} pixels, smoothed over {smoothness} rows"
        rows.append((name, *figures, found_in(truth.with_name("coded.mkv"))))
    show("Wander: RMS pixels", [("", "before", "after", "ratio", "worst scene", "auto"), *rows])


def speed(truth, _clips):
    rng = np.random.default_rng(1)

    def with_all(planes):
        luma, *chroma = (np.pad(p, ((0, 0), (0, p.shape[1] // 44)), "reflect") for p in planes)
        luma = defects.moved_right(luma, defects.wander(len(luma), 0.8, 2, rng))
        return [defects.with_dust(defects.with_flicker(luma, rng), rng), *chroma]

    frames, rows = coded(truth.parent, map(with_all, planes_in(truth))), []
    for names in ([name] for name in REPAIRS), [list(REPAIRS)]:
        for each in names:
            rounds = [
                seconds(lambda each=each: deque(filtered(frames, filters_for(each)), 0))
                for _ in range(8)
            ]
            rows.append((", ".join(each), f"{len(frames) / statistics.median(rounds[1:]):.0f}"))
    show(f"Frames a second at {frames[0].format.size}, with all three defects", rows)


def main():
    parts = {part.__name__: part for part in (film, clean, jitter, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, nargs="+")
    parser.add_argument("--only", action="append", choices=parts)
    parser.add_argument("--keep", type=Path, help="make the sources here, and use them again")
    options = parser.parse_args()
    with scratch() as folder:
        (folder := options.keep or folder).mkdir(exist_ok=True)
        truth = scenes(folder / "truth.y4m", options.clips, SCENE_FRAMES)
        for name in options.only or parts:
            parts[name](truth, options.clips)


if __name__ == "__main__":
    main()
