"""The waits that users notice, beside those of another release, start-up included.

python -m benchmarks.waits CHECKOUT [first] [restore] [4k] [nohalo] [low] [--rounds N]

CHECKOUT holds the other release, as `git worktree add` leaves it. It runs on this environment's
libraries. The last column is this checkout's speed over that one's.
"""

import argparse
import compileall
import os
import subprocess
import sys
from pathlib import Path

import upscaler
from benchmarks.common import interleaved_medians, repeated, run, scratch, show
from upscaler.quality.bench import SAMPLE

HERE = Path(upscaler.__file__).parents[1]


def transcode(checkout, arguments, **variables):
    command = [sys.executable, "-m", "upscaler", "transcode", *arguments, "-o", "-", "--no-config"]
    options = {"cwd": checkout, "env": os.environ | variables, "stdout": subprocess.DEVNULL}
    run(*command, "--backend", "cpu", **options)


def cold(checkout, arguments):
    with scratch() as cache:
        transcode(checkout, arguments, NUMBA_CACHE_DIR=str(cache))


def cases(short, long):
    """By part: each row's name, its way of running, its arguments, and any for this checkout."""
    restore = ["-m", "restore"]
    frames_300 = [short, "--end", 12.51, *restore]
    return {
        "first": [
            ("the first run with restore", cold, [SAMPLE, "--end", 0.5, *restore], []),
            ("the first run with Nohalo", cold, [SAMPLE], []),
        ],
        "restore": [("restore, 300 frames to 1080p", transcode, frames_300, [])],
        "4k": [("restore, 132 frames to 2160p", transcode, [SAMPLE, "-s", "4k", *restore], [])],
        "nohalo": [("Nohalo, 3,036 frames to 1080p", transcode, [long], [])],
        "low": [
            (
                "300 frames, with effort=low here",
                transcode,
                frames_300,
                ["-m", "restore:effort=low"],
            )
        ],
    }


def compile_kernels(checkout, footage):
    """Some are compiled only in the background of a long job."""
    transcode(checkout, [footage])
    for size in ("1080p", "4k"):
        transcode(checkout, [SAMPLE, "--end", 0.2, "-m", "restore", "-s", size])


def measured(way, arguments, ours, other, rounds):
    works = {"theirs": lambda: way(other, arguments), "own": lambda: way(HERE, arguments + ours)}
    theirs, own = interleaved_medians(works, rounds).values()
    return round(theirs, 2), round(own, 2), round(theirs / own, 2)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    # As installing does; a checkout may have no bytecode.
    for checkout in (options.checkout, HERE):
        compileall.compile_dir(checkout / "upscaler", quiet=1)
    with scratch() as folder:
        long = repeated(folder, 23)
        parts = cases(repeated(folder, 3), long)
        if options.parts != ["first"]:
            for checkout in (options.checkout, HERE):
                compile_kernels(checkout, long)
        rows = [
            (name, *measured(*case, options.checkout, options.rounds))
            for part in options.parts or parts
            for name, *case in parts[part]
        ]
    show("Median seconds, to Y4M", [("", "the other", "this one", "ratio"), *rows])


if __name__ == "__main__":
    main()
