"""The estimates of `preview` beside the real transcodes.

python -m benchmarks.preview CLIP... [-- FLAG...]
"""

import json
import shlex
import sys

from benchmarks.common import UPSCALER, run, scratch, seconds, show


def main():
    words = [*sys.argv[1:], "--"]
    clips, flags = words[: words.index("--")], words[words.index("--") + 1 : -1]
    rows = [("", "estimated s", "real s", "ratio", "estimated MB", "real MB", "ratio")]
    with scratch() as folder:
        for clip in clips:
            for each in json.loads(run(*UPSCALER, "preview", clip, *flags, "--json")):
                output = folder / f"{len(rows)}.mkv"
                command = [*UPSCALER, *shlex.split(each["command"])[1:], "-o", output]
                taken, size = seconds(lambda command=command: run(*command)), output.stat().st_size
                times = each["seconds"], taken, each["seconds"] / taken
                sizes = each["bytes"] / 1e6, size / 1e6, each["bytes"] / size
                rows.append((f"{clip}, {each['method']}", *times, *sizes))
    show("Preview", rows)


if __name__ == "__main__":
    main()
