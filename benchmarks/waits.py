"""The waits that users notice, beside those of another release, start-up included.

python -m benchmarks.waits CHECKOUT [first] [restore] [4k] [nohalo] [low] [--rounds N]

CHECKOUT holds the other release, as `git worktree add` leaves it. It runs on this environment's
libraries. The last column is this checkout's speed over that one's.
"""

import argparse
import compileall
import os
import statistics
import subprocess
import sys
from pathlib import Path

import upscaler
from benchmarks.common import repeated, run, scratch, seconds, show
from upscaler.quality.bench import SAMPLE

HERE = Path(upscaler.__file__).parents[1]


def transcode(checkout, arguments, **variables):
    """Return the seconds that it takes."""
    command = [sys.executable, "-m", "upscaler", "transcode", *arguments, "-o", "-", "--no-config"]
    options = {"cwd": checkout, "env": os.environ | variables, "stdout": subprocess.DEVNULL}
    return seconds(lambda: run(*command, "--backend", "cpu", **options))


def cold(checkout, arguments):
    with scratch() as cache:
        return transcode(checkout, arguments, NUMBA_CACHE_DIR=str(cache))


def cases(folder):
    """By part: each row's name, its way of running, its arguments, and any for this checkout."""
    restore, short, long = ["-m", "restore"], repeated(folder, 3), repeated(folder, 23)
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


def measured(way, arguments, ours, other, rounds):
    if way is transcode:
        for checkout in (other, HERE):
            transcode(checkout, [*arguments, "--end", 5 if "restore" not in arguments else 0.2])
    pairs = [(way(other, arguments), way(HERE, arguments + ours)) for _ in range(rounds)]
    theirs, own = map(statistics.median, zip(*pairs, strict=True))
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
        parts = cases(folder)
        rows = [
            (name, *measured(*case, options.checkout, options.rounds))
            for part in options.parts or parts
            for name, *case in parts[part]
        ]
    show("Median seconds, to Y4M", [("", "the other", "this one", "ratio"), *rows])


if __name__ == "__main__":
    main()
