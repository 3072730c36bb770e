"""Sources long enough for chunks, and ways to interrupt their jobs."""

import sys
import time
from pathlib import Path

import pytest

import upscaler
from tests import tools


class InterruptedForTest(Exception):
    pass


def contents(path):
    """Each packet's stream, times and checksum."""
    return [
        line
        for line in tools.ffmpeg("-i", path, "-c copy -f framecrc -").splitlines()
        if line[:1] != b"#"
    ]


def command(source, output, *more):
    return [
        sys.executable,
        "-m",
        "upscaler",
        "transcode",
        source,
        "-o",
        output,
        "--scale",
        "2",
        "--codec",
        "ffv1",
        *more,
    ]


def finished_chunks(output):
    return sorted(Path(f"{output}.upscaler-partial").glob("*.chunk"))


def wait_for(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.005)


def stop_after_two_chunks(source, output, **options):
    def stop(_):
        if len(finished_chunks(output)) >= 2:
            raise InterruptedForTest

    with pytest.MonkeyPatch.context() as patch, pytest.raises(InterruptedForTest):
        patch.setattr("upscaler.jobs.progress.SECONDS_BETWEEN_REPORTS", 0)
        upscaler.transcode(source, output, **{"scale": 2, "codec": "ffv1"} | options, progress=stop)
