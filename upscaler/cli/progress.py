"""A progress bar on a terminal, and plain lines elsewhere."""

import os
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from upscaler.cli.output import say
from upscaler.jobs.progress import Callback, Progress
from upscaler.picture.time import SECOND, format_time

if TYPE_CHECKING:
    from upscaler.jobs.batch.planning import BatchEntry

SECONDS_BETWEEN_LINES = 10


def _weight(name: str) -> int:
    """Bytes stand in for the work, since a file's length is known only once it is opened."""
    path = Path(name)
    with suppress(OSError):
        files = path.rglob("*") if path.is_dir() else [path]
        return max(sum(file.stat().st_size for file in files), 1)
    return 1


def _is_to_do(entry: "BatchEntry", overwrite: bool) -> bool:
    return overwrite or not os.path.lexists(entry.output)


class BatchProgress:
    """Which input of how many is being converted, and how long all the rest will take."""

    def __init__(self, entries: Sequence["BatchEntry"], overwrite: bool) -> None:
        self._numbers = {entry: number for number, entry in enumerate(entries)}
        titles = Counter(entry.input for entry in entries)
        self._weights = [
            _weight(entry.input) / titles[entry.input] if _is_to_do(entry, overwrite) else 0
            for entry in entries
        ]
        self._number, self._began = 0, time.monotonic()
        self._first_fraction: float | None = None
        self._done = self._done_before = 0.0
        """The weight that this run has converted: in all, and before the current input."""

    def begin(self, entry: "BatchEntry") -> "BatchProgress":
        self._number, self._first_fraction, self._done_before = (
            self._numbers[entry],
            None,
            self._done,
        )
        say(f"{self.place}: {entry.input}")
        return self

    @property
    def place(self) -> str:
        return f"file {self._number + 1} of {len(self._weights)}"

    def seconds_left(self, progress: Progress) -> float | None:
        fraction = progress.fraction or 0
        if self._first_fraction is None:
            # What an earlier run did took no time in this one.
            self._first_fraction = fraction if fraction < 1 else 0
        self._done = self._done_before + self._weights[self._number] * (
            fraction - self._first_fraction
        )
        if self._done <= 0:
            return None
        later = sum(self._weights[self._number + 1 :])
        return (progress.remaining or 0) + later * (time.monotonic() - self._began) / self._done


def _status(progress: Progress, batch: BatchProgress | None) -> str:
    done = (
        f"{progress.fraction:.0%}"
        if progress.fraction is not None
        else format_time(int(progress.position * SECOND))
    )
    left = f", {format_time(int(progress.remaining * SECOND))} left" if progress.remaining else ""
    status = f"{done}, frame {progress.frames}, {progress.fps:.1f} fps{left}"
    if not batch:
        return status
    seconds = batch.seconds_left(progress)
    in_all = f", {format_time(int(seconds * SECOND))} for all" if seconds else ""
    return f"{batch.place}: {status}{in_all}"


@contextmanager
def showing_progress(batch: BatchProgress | None = None) -> Iterator[Callback]:
    if not sys.stderr.isatty():
        due = time.monotonic() + 2

        def print_line(progress: Progress) -> None:
            nonlocal due
            status = _status(progress, batch)
            if time.monotonic() >= due or progress.fraction == 1:
                due = time.monotonic() + SECONDS_BETWEEN_LINES
                say(status)

        yield print_line
        return
    from rich import progress as bars
    from rich.console import Console

    columns = bars.BarColumn(), bars.TextColumn("{task.description}", markup=False)
    console = Console(stderr=True, soft_wrap=True)
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=None)
        yield lambda p: bar.update(
            task, total=p.duration, completed=p.position, description=_status(p, batch)
        )
