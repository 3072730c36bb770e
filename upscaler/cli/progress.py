"""A progress bar on a terminal, and plain lines elsewhere."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from upscaler.cli.output import say
from upscaler.jobs.progress import Callback, Progress
from upscaler.picture.time import SECOND, format_time

SECONDS_BETWEEN_LINES = 10


def _status(progress: Progress) -> str:
    done = (
        f"{progress.fraction:.0%}"
        if progress.fraction is not None
        else format_time(int(progress.position * SECOND))
    )
    left = f", {format_time(int(progress.remaining * SECOND))} left" if progress.remaining else ""
    return f"{done}, frame {progress.frames}, {progress.fps:.1f} fps{left}"


@contextmanager
def showing_progress() -> Iterator[Callback]:
    if not sys.stderr.isatty():
        due = time.monotonic() + 2

        def print_line(progress: Progress) -> None:
            nonlocal due
            if time.monotonic() >= due or progress.fraction == 1:
                due = time.monotonic() + SECONDS_BETWEEN_LINES
                say(_status(progress))

        yield print_line
        return
    from rich import progress as bars
    from rich.console import Console

    columns = bars.BarColumn(), bars.TextColumn("{task.description}", markup=False)
    console = Console(stderr=True, soft_wrap=True)
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=None)
        yield lambda p: bar.update(
            task, total=p.duration, completed=p.position, description=_status(p)
        )
