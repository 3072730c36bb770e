"""Whole transcodes: beside ffmpeg, the cost of chunks, memory, and two hours of sync.

python -m benchmarks.transcode [whole] [speed] [chunks] [memory] [sync] [--footage FILE]
"""

import argparse
import compileall
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import upscaler
from benchmarks.common import UPSCALER, ffmpeg, median_seconds, repeated, run, scratch, show
from upscaler.quality.bench import SAMPLE

IN_ONE_PIECE = [
    sys.executable,
    "-c",
    (
        "from upscaler.jobs.chunked import chunks; chunks.KEY_INTERVAL = "
        "10**9; from upscaler.__main__ import main; main()"
    ),
]


def whole(folder, options):
    """Start-up, decoding, scaling and writing, with no encoder to hide them."""
    clip, scale = repeated(folder, 23), ["ffmpeg", "-i", folder / "23.vob", "-an", "-vf"]
    run(*UPSCALER, "transcode", SAMPLE, "-o", folder / "warm.y4m", "--end", 0.2)
    commands = {
        "upscaler": [*UPSCALER, "transcode", clip, "-o", "-"],
        "swscale": [*scale, "scale=1920:1080:flags=lanczos", "-f", "yuv4mpegpipe", "-"],
        "zscale": [*scale, "zscale=1920:1080:filter=lanczos", "-f", "yuv4mpegpipe", "-"],
    }
    taken = median_seconds(commands, options.rounds, stdout=subprocess.DEVNULL)
    rows = [(name, own, own / taken["upscaler"]) for name, own in taken.items()]
    show("3,036 DVD frames to 1920x1080 Y4M", [("", "seconds", "our speed over it"), *rows])


def speed(folder, options):
    clip, output = repeated(folder, 11), folder / "out.mkv"
    run(*UPSCALER, "transcode", SAMPLE, "-o", output, "--end", 0.2)
    scale = ["-vf", "scale=1920:1080:flags=lanczos", "-c:a", "copy"]
    commands = {
        "upscaler": [
            *UPSCALER,
            "transcode",
            clip,
            "-o",
            output,
            "--overwrite",
            "--preset",
            "veryfast",
        ],
        "ffmpeg": ["ffmpeg", "-y", "-i", clip, *scale, "-crf", 18, "-preset", "veryfast", output],
    }
    if shutil.which("HandBrakeCLI"):
        # As ours, it looks for combing.
        flags = (
            "-e x264 --encoder-preset veryfast -q 18 -E copy --comb-detect --decomb --crop 0:0:0:0 "
            "--non-anamorphic -X 1920 -Y 1080 -w 1920 -l 1080"
        )
        commands["HandBrakeCLI"] = ["HandBrakeCLI", "-i", clip, "-o", output, *flags.split()]
    taken = median_seconds(commands, options.rounds)
    rows = [(name, own, own / taken["upscaler"]) for name, own in taken.items()]
    show(
        "A minute of DVD to 1920x1080, x264 veryfast", [("", "seconds", "our speed over it"), *rows]
    )
    show("Seconds", list(median_seconds({"upscaler --help": [*UPSCALER, "--help"]}, 9).items()))


def chunks(folder, options):
    clip = options.footage or repeated(folder, 12)
    outputs = {"in chunks": folder / "a.mkv", "in one piece": folder / "b.mkv"}
    commands = {
        name: [
            *program,
            "transcode",
            clip,
            "-o",
            output,
            "--overwrite",
            "-s",
            "720p",
            "--preset",
            "veryfast",
        ]
        for (name, output), program in zip(outputs.items(), (UPSCALER, IN_ONE_PIECE), strict=True)
    }
    taken = median_seconds(commands, options.rounds)
    rows = [(name, taken[name], output.stat().st_size / 1e6) for name, output in outputs.items()]
    show(
        "Chunking",
        [
            ("", "seconds", "MB"),
            *rows,
            ("ratio", *(a / b for a, b in zip(rows[0][1:], rows[1][1:], strict=True))),
        ],
    )


def memory(folder, _options):
    """The lightest encoder, so that nearly all of it is ours."""
    rows = []
    for times in (2, 20):
        light = ["--preset", "ultrafast", "-e", "tune=zerolatency", "--crf", "40", "--overwrite"]
        command = [
            *UPSCALER,
            "transcode",
            repeated(folder, times),
            "-o",
            folder / "out.mkv",
            *light,
            "-m",
            "restore",
        ]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        rows.append((f"{times * 5.5:.0f} s", usage.ru_maxrss / 1024 if status == 0 else "failed"))
    show("Peak memory with restore at 1920x1080, MiB", rows)


def sync(folder, _options):
    """Two hours of joined VOBs, each a minute long with a flash and a beep near its end."""
    picture = (
        "color=black:32x32:r=30000/1001:d=60.06,drawbox=c=white:"
        "t=fill:enable='between(t,59.05,59.2)'"
    )
    beep = "sine=r=48000:d=0.2,adelay=59059,apad=whole_dur=60"
    minute, output = folder / "minute.vob", folder / "sync.mkv"
    ffmpeg(
        "-f",
        "lavfi",
        "-i",
        picture,
        "-f",
        "lavfi",
        "-i",
        beep,
        "-c:a",
        "ac3",
        "-b:a",
        "32k",
        "-f",
        "dvd",
        minute,
    )
    run(
        *UPSCALER,
        "transcode",
        repeated(folder, 120, minute),
        "-o",
        output,
        "--scale",
        2,
        "--preset",
        "ultrafast",
    )
    ffmpeg(
        "-i", output, "-vsync", 0, "-s", "2x2", "-pix_fmt", "gray", "-f", "rawvideo", folder / "y"
    )
    ffmpeg("-i", output, "-ar", 4000, "-f", "f32le", folder / "a")
    probe = [
        "ffprobe",
        "-v",
        "error",
        "-select_streams",
        "v",
        "-show_entries",
        "packet=pts_time",
        "-of",
        "csv=p=0",
    ]
    times = np.sort(np.array(run(*probe, output).split(), float))
    flashes, beeps = (
        times[np.fromfile(folder / "y", np.uint8)[::4] > 128],
        np.flatnonzero(np.abs(np.fromfile(folder / "a", np.float32)) > 0.03) / 4000,
    )
    flashes, beeps = (moments[np.diff(moments, prepend=-9) > 1] for moments in (flashes, beeps))
    lags = (beeps - flashes) * 1000
    show(
        "Beep after flash, ms",
        [("flashes", len(lags)), ("worst", float(np.abs(lags).max())), ("last", float(lags[-1]))],
    )


def main():
    parts = {part.__name__: part for part in (whole, speed, chunks, memory, sync)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument(
        "--footage", type=Path, help="a minute or more of video, for the cost of chunks"
    )
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    # As installing does; a checkout may have no bytecode.
    compileall.compile_dir(Path(upscaler.__file__).parent, quiet=1)
    for name in options.parts:
        with scratch() as folder:
            parts[name](folder, options)


if __name__ == "__main__":
    main()
