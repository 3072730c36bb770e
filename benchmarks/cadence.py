"""The cadence detector on hard footage: the share of frames whose fields it reads wrongly.

python -m benchmarks.cadence [--footage CLIP] [--vary]

Each kind of footage is made progressive, interlaced, telecined with cuts that break the cadence,
telecined 2:3:3:2 and shifted by a field, and is coded as MPEG-2. --vary halves and doubles each
threshold in turn.
"""

import argparse
import statistics
from collections import defaultdict
from contextlib import contextmanager
from fractions import Fraction
from itertools import islice

import av
import numpy as np
from PIL import Image, ImageFilter

from benchmarks.common import ffmpeg, scratch, show
from upscaler.media.decoded import DecodedFrame
from upscaler.media.fields import cadence, classify, costs, metrics
from upscaler.media.fields.cadence import CadencePrior
from upscaler.media.fields.states import PROGRESSIVE, FieldState
from upscaler.picture.time import NTSC_FRAME
from upscaler.quality.bench import SAMPLE

WIDTH, HEIGHT, PICTURES = 720, 480, 120
# Which film picture the two fields of each phase hold.
PULLDOWN = (0, 0), (1, 1), (1, 2), (2, 3), (3, 3)
ADVANCED = (0, 0), (1, 1), (1, 2), (2, 2), (3, 3)
# Frames that an edit of the telecined video removed.
EDITED_OUT = {52, 53, 101, 102, 103}


def load(path):
    """With a slow pan, so that something always moves."""
    with av.open(path) as container:
        frames = list(islice(container.decode(video=0), PICTURES))
    pictures = []
    for n in range(PICTURES):
        grey = Image.fromarray(frames[n % len(frames)].to_ndarray(format="gray"))
        left, width = grey.width * 0.1 * n / PICTURES, grey.width * 0.9
        box = left, 0, left + width, grey.height
        pictures.append(grey.resize((WIDTH, HEIGHT), Image.Resampling.BICUBIC, box))
    return 16 + np.array(pictures, np.float32) * (219 / 255)


def kinds(pictures):
    """Each as its pictures, the RMS noise that is added to the fields, and a quantiser."""
    rng = np.random.default_rng(1)
    grain = rng.standard_normal(pictures.shape, np.float32)
    soft = [
        Image.fromarray(p.astype(np.uint8)).filter(ImageFilter.BoxBlur((2, 0))) for p in pictures
    ]
    striped = pictures.copy()
    for n, picture in enumerate(striped):
        picture[120:360, 3 * n : 3 * n + 240] = 128 + 70 * np.sin(np.arange(240) * 2.6)[:, None]
    yield "clean", pictures, 0, 3
    yield "grain", pictures + 7 * grain, 0, 3
    yield "tape noise", np.array(soft, np.float32), 6, 4
    yield "dark film", 16 + (pictures - 16) / 6 + 1.5 * grain, 0, 3
    yield "animation on threes", pictures[np.arange(PICTURES) // 3 * 3], 0, 3
    yield "fine stripes", striped, 0, 3
    yield "starved", pictures, 0, 16


def structures():
    """Each frame as its top field's picture, its bottom field's, and its true state."""
    film, advanced = (
        [
            (start + a, start + b, FieldState("telecined", True, phase, cycle is ADVANCED))
            for start in range(0, PICTURES, 4)
            for phase, (a, b) in enumerate(cycle)
        ]
        for cycle in (PULLDOWN, ADVANCED)
    )
    return {
        "progressive": [(n, n, PROGRESSIVE) for n in range(PICTURES)],
        "interlaced": [(n + 1, n, FieldState("interlaced", False)) for n in range(0, PICTURES, 2)],
        "telecined": [frame for n, frame in enumerate(film) if n not in EDITED_OUT],
        "2:3:3:2": advanced,
        "shifted": [(n, n + 1, FieldState("shifted")) for n in range(PICTURES - 1)],
    }


def coded(folder, pictures, fields, noise, quantiser):
    rng, frames = np.random.default_rng(2), []
    for top, bottom, _ in fields:
        frame = pictures[bottom].copy()
        frame[0::2] = pictures[top][0::2]
        if noise:
            frame += noise * rng.standard_normal((HEIGHT, WIDTH // 3), np.float32).repeat(3, 1)
        frames.append(frame.clip(0, 255).astype(np.uint8).tobytes() + b"\x80" * (frame.size // 2))
    (raw := folder / "clip.yuv").write_bytes(b"".join(frames))
    settings = "-q:v", quantiser, "-g", 15, "-bf", 2, "-flags", "+ildct+ilme"
    ffmpeg("-s", f"{WIDTH}x{HEIGHT}", "-i", raw, *settings, path := folder / "clip.m2v")
    with av.open(path) as container:
        return list(container.decode(video=0))


def wrong_share(frames, fields):
    """The detector expects progressive video, as it does before a survey has told it better."""
    classifier = classify.CadenceClassifier(CadencePrior(), NTSC_FRAME)
    decoded = [
        DecodedFrame(f, n * NTSC_FRAME, NTSC_FRAME, Fraction(1)) for n, f in enumerate(frames)
    ]
    found = [each.state for frame in (*decoded, None) for each in classifier.push(frame)]
    return statistics.fmean(state != true for state, (*_, true) in zip(found, fields, strict=True))


def thresholds():
    for module in (metrics, costs, cadence):
        for name, value in vars(module).items():
            if name.isupper() and name[0] != "_" and isinstance(value, float | costs.Ramp):
                yield module, name


@contextmanager
def scaled(module, name, factor):
    old = getattr(module, name)
    ramp = isinstance(old, costs.Ramp)
    setattr(module, name, costs.Ramp(*(factor * end for end in old)) if ramp else factor * old)
    yield
    setattr(module, name, old)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--footage", default=SAMPLE, help="progressive video; the sample by default"
    )
    parser.add_argument("--vary", action="store_true")
    options = parser.parse_args()
    rows, varied, layouts = [], defaultdict(list), structures()
    with scratch() as folder:
        for kind, pictures, *damage in kinds(load(options.footage)):
            rows.append(row := [kind])
            for name, fields in layouts.items():
                # Pictures that are held for three fields have no one right reading as video.
                if kind == "animation on threes" and name in ("interlaced", "shifted"):
                    row.append("")
                    continue
                frames = coded(folder, pictures, fields, *damage)
                row.append(100 * wrong_share(frames, fields))
                for module, constant in thresholds() if options.vary else ():
                    for factor in (0.5, 2):
                        with scaled(module, constant, factor):
                            varied[constant, factor].append(100 * wrong_share(frames, fields))
    mean = statistics.fmean(cell for row in rows for cell in row if isinstance(cell, float))
    cells = [[c if isinstance(c, str) else f"{c:.1f}" for c in row] for row in rows]
    show(f"Frames read wrongly, in per cent; the mean is {mean:.2f}", [("", *layouts), *cells])
    if varied:
        means = {key: f"{statistics.fmean(shares):.2f}" for key, shares in varied.items()}
        table = [(name, means[name, 0.5], means[name, 2]) for _, name in thresholds()]
        show("The mean with one threshold changed", [("", "halved", "doubled"), *table])


if __name__ == "__main__":
    main()
