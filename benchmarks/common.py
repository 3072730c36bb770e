"""What the benchmarks share."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from upscaler.cli.output import print_table
from upscaler.quality.bench import SAMPLE

UPSCALER = [sys.executable, "-m", "upscaler"]
Command = Sequence[object]


def run(*command: object, **options: object) -> str:
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    done = subprocess.run(list(map(str, command)), stdin=subprocess.DEVNULL, **options)
    if done.returncode:
        sys.exit(f"{command[0]} failed: {done.stderr[-2000:]}")
    return done.stdout


def ffmpeg(*arguments: object) -> None:
    run("ffmpeg", "-v", "error", "-y", *arguments)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def interleaved_medians(works: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """Time each in turn, so that all meet the same noise."""
    taken = [{name: seconds(work) for name, work in works.items()} for _ in range(rounds)]
    return {name: statistics.median(each[name] for each in taken) for name in works}


def median_seconds(
    commands: Mapping[str, Command], rounds: int, **options: object
) -> dict[str, float]:
    """Wall time of whole commands."""
    works = {name: partial(run, *command, **options) for name, command in commands.items()}
    return interleaved_medians(works, rounds)


@contextmanager
def scratch() -> Iterator[Path]:
    with TemporaryDirectory() as folder:
        yield Path(folder)


@contextmanager
def virtual_display() -> Iterator[dict[str, str]]:
    """Run Xvfb at 1920x1080, and give an environment that uses it."""
    server = "Xvfb -displayfd 1 -screen 0 1920x1080x24 -nolisten tcp -noreset"
    with subprocess.Popen(server.split(), stdout=subprocess.PIPE, text=True) as xvfb:
        try:
            yield os.environ | {"DISPLAY": f":{xvfb.stdout.readline().strip()}"}
        finally:
            xvfb.terminate()


def repeated(folder: Path, times: int, footage: Path = SAMPLE) -> Path:
    """The footage end to end, as joined VOBs."""
    path = folder / f"{times}.vob"
    path.write_bytes(footage.read_bytes() * times)
    return path


def show(title: str, rows: Sequence[Sequence[object]]) -> None:
    print(f"\n{title}")
    print_table(
        [[f"{c:.5g}" if isinstance(c, float) else c for c in row] for row in rows], right_from=1
    )
    sys.stdout.flush()
