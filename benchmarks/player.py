"""The player beside mpv, in a 1920x1080 window under Xvfb.

python -m benchmarks.player
"""

import json
import statistics
import subprocess
import time

import av

from benchmarks.common import (
    UPSCALER,
    median_seconds,
    repeated,
    run,
    scratch,
    show,
    virtual_display,
)
from upscaler.quality.bench import SAMPLE

MPV = (
    "mpv --no-config --no-audio --vo=gpu --gpu-sw=yes "
    "--untimed --scale=bilinear --geometry=1920x1080"
)
SAMPLE_FRAMES, REPEATS = 132, 3


def first_frame(command, environment):
    """Seconds from starting the process until the middle of the screen is no longer black."""
    grab = {"video_size": "2x2", "draw_mouse": "0", "framerate": "100", "probesize": "32"}
    with av.open(f"{environment['DISPLAY']}+960,540", format="x11grab", options=grab) as screen:
        start = time.perf_counter()
        with subprocess.Popen(
            command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as process:
            next(
                pixels
                for pixels in screen.demux()
                if any(bytes(pixels)[:3]) or process.poll() is not None
            )
            taken = time.perf_counter() - start
            process.terminate()
    return taken


def main():
    with scratch() as folder, virtual_display() as environment:
        measure(folder, environment | {"UPSCALER_NULL_SOUND": "1"})


def measure(folder, environment):
    clip, play = repeated(folder, REPEATS), [*UPSCALER, "play", "--json", "-s", "1920x1080"]
    run(*play, "--untimed", SAMPLE, env=environment)
    players = {"upscaler, nohalo": [*play, "--untimed"], "mpv, bilinear": MPV.split()}
    commands = {
        (name, path): [*command, path]
        for name, command in players.items()
        for path in (SAMPLE, clip)
    }
    taken = median_seconds(commands, 3, env=environment)
    # The shorter run's time is taken off, so that neither player's start-up counts.
    rates = {
        name: SAMPLE_FRAMES * (REPEATS - 1) / (taken[name, clip] - taken[name, SAMPLE])
        for name in players
    }
    ours, theirs = rates.values()
    show("Untimed, frames a second", [*rates.items(), ("ratio", ours / theirs)])
    timed = json.loads(run(*play, repeated(folder, 6), env=environment))
    waits = [first_frame([*play, SAMPLE], environment) for _ in range(7)]
    show(
        "A 24 fps DVD clip with sound",
        [*timed.items(), ("seconds to the first frame", statistics.median(waits))],
    )


if __name__ == "__main__":
    main()
