"""`restore` beside Lanczos on ten kinds of source, made by ffmpeg from clips never trained on.

python -m benchmarks.restore CLIP... [-m METHOD]... [--keep FOLDER]

A scene from each clip is brought to 704x480, and they are joined by cuts. Each source is halved
from that, and comes back through a whole transcode. In a method, softness=true gives each source
its own. A CLIP may be a picture, such as a drawing, which is then panned across.
"""

import argparse
import json
import statistics
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np

import upscaler
from benchmarks.common import UPSCALER, ffmpeg, run, scratch, show
from upscaler.media import pixels
from upscaler.media.images.read import READABLE
from upscaler.quality.metrics import psnr

SCENE_FRAMES, STILL_FRAMES = 20, 36
METHODS = ["restore:source=compressed", "restore:effort=low", "restore", "restore:effort=high"]
FILL = "scale=704:480:force_original_aspect_ratio=increase:flags=lanczos,crop=704:480,setsar=1"
PAN = (
    "scale=1600:1100:force_original_aspect_ratio=increase:flags=lanczos,format=yuv444p,loop=-1:1,"
    "crop=1408:960:3*n:(ih-1100)/2+n,scale=704:480:flags=lanczos,setsar=1"
)
HALVE = "zscale=352:240:filter=bicubic:param_a=0:param_b=0.5:chromalin=left:chromal=left"
H264 = "-c:v libx264 -threads 1 -crf {}"


def mpeg2(quantiser, more=""):
    return f"-c:v mpeg2video -q:v {quantiser} -g 12 -bf 2 {more}"


class Kind(NamedTuple):
    filters: str
    codings: list[str]
    softness: float = 0


PROGRESSIVE = {
    "MPEG-2, q 4": Kind(HALVE, [mpeg2(4)]),
    "q 2": Kind(HALVE, [mpeg2(2)]),
    "q 10": Kind(HALVE, [mpeg2(10)]),
    "edge-enhanced, q 4": Kind(f"{HALVE},unsharp=5:5:0.6", [mpeg2(4)]),
    "blurred by 1.2, q 4": Kind(f"gblur=sigma=1.2:steps=4,{HALVE}", [mpeg2(4)], 1.2),
    "noisy, q 3": Kind(f"{HALVE},noise=alls=8:allf=t", [mpeg2(3)]),
    "H.264, crf 27": Kind(HALVE, [H264.format(27)]),
    "q 4, then H.264 crf 18": Kind(HALVE, [mpeg2(4), H264.format(18)]),
}
FIELDS = "-flags +ildct+ilme"
INTERLACED = {
    "interlaced, q 4": Kind(f"{HALVE},interlace=lowpass=off", [mpeg2(4, FIELDS)]),
    "interlaced, low-passed, q 3": Kind(f"{HALVE},interlace=lowpass=linear", [mpeg2(3, FIELDS)]),
}


def frames_of(path):
    with av.open(path) as container:
        return [pixels.planes_of(frame) for frame in container.decode(video=0)]


def scenes(path, clips, frames, more=""):
    if not path.exists():
        timing = f"trim=end_frame={frames},settb=1/50,setpts=N,format=yuv420p"
        fills = (PAN if clip.suffix[1:].lower() in READABLE else FILL for clip in clips)
        each = "".join(f"[{n}:v]{more}{fill},{timing}[{n}];" for n, fill in enumerate(fills))
        joined = (
            "".join(f"[{n}]" for n in range(len(clips)))
            + f"concat={len(clips)},settb=1/50,setpts=N"
        )
        inputs = [word for clip in clips for word in ("-i", clip)]
        ffmpeg(
            *inputs,
            "-filter_complex",
            each + joined,
            "-r",
            50,
            "-frames",
            frames * len(clips),
            path,
        )
    return path


def damaged(truth, name, kind):
    path = truth
    for index, coding in enumerate(kind.codings):
        source, path = path, truth.with_name(f"{name} {index}.mkv")
        if not path.exists():
            ffmpeg("-i", source, "-vf", "null" if index else kind.filters, *coding.split(), path)
    return path


def enlarged(source, method, fields="progressive"):
    output = source.with_name("output.y4m")
    upscaler.transcode(source, output, scale=2, method=method, fields=fields, overwrite=True)
    return frames_of(output)


def decibels(results, truths):
    """The mean over the frames, of luma and of chroma."""
    planes = np.mean([list(map(psnr, *pair)) for pair in zip(results, truths, strict=True)], 0)
    return np.array([planes[0], planes[1:].mean()])


def gains(truth, kinds, fields, methods):
    truths, rows = frames_of(truth), {}
    for name, kind in kinds.items():
        source = damaged(truth, name, kind)
        named = ["lanczos", *(m.replace("=true", f"={kind.softness}") for m in methods)]
        base, *others = (decibels(enlarged(source, method, fields), truths) for method in named)
        rows[name] = np.array(others) - base
    rows[f"mean, {fields}"] = np.mean(list(rows.values()), 0)
    return [(name, *(f"{y:.2f} ({c:.2f})" for y, c in row)) for name, row in rows.items()]


def flicker(folder, clip, methods):
    """The mean change between frames of a still shot, which only the codec's noise can cause."""
    truth = scenes(folder / f"{clip.stem}.y4m", [clip], STILL_FRAMES, "loop=-1:1,")
    source = damaged(truth, clip.stem, PROGRESSIVE["MPEG-2, q 4"])
    named = ["lanczos", *(method.replace("=true", "=0") for method in methods)]
    lumas = (np.array([f[0] for f in enlarged(source, method)], np.int16) for method in named)
    return [f"{statistics.fmean(np.abs(np.diff(each, axis=0)).mean((1, 2))):.3f}" for each in lumas]


def measured(truth):
    rows = []
    for name, kind in (PROGRESSIVE | INTERLACED).items():
        found = json.loads(run(*UPSCALER, "info", damaged(truth, name, kind), "--json"))["restore"]
        found = {key: value for key, value in found.items() if not isinstance(value, dict)}
        rows.append((name, *found.values()))
    return [("", *found), *rows]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, nargs="+")
    parser.add_argument("-m", "--method", action="append")
    parser.add_argument("--keep", type=Path, help="make the sources here, and use them again")
    parser.add_argument("--only", choices=["progressive", "interlaced", "still", "measured"])
    options = parser.parse_args()
    methods, only = options.method or METHODS, options.only
    with scratch() as folder:
        (folder := options.keep or folder).mkdir(exist_ok=True)
        truth = scenes(folder / "truth.y4m", options.clips, SCENE_FRAMES)
        for fields, kinds in (("progressive", PROGRESSIVE), ("interlaced", INTERLACED)):
            if only in (None, fields):
                rows = gains(truth, kinds, fields, methods)
                show("dB over Lanczos: luma (chroma)", [("", *methods), *rows])
        if only in (None, "still"):
            rows = [(clip.stem, *flicker(folder, clip, methods)) for clip in options.clips]
            show("A still shot: levels of change a frame", [("", "lanczos", *methods), *rows])
        if only in (None, "measured"):
            show("What the survey measures", measured(truth))


if __name__ == "__main__":
    main()
