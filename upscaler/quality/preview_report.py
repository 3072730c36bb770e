"""What a job would cost and give, method by method, as a table and a page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from upscaler.jobs.preview import PreviewEstimate
from upscaler.methods.registry import BASELINE
from upscaler.picture.time import SECOND, format_time
from upscaler.quality import html_page
from upscaler.quality.metrics import laplacian

SHOWN_FRAMES = 3


@dataclass(frozen=True)
class Estimate:
    """One method's row of a preview."""

    method: str
    command: str
    cost: PreviewEstimate


def _size_text(count: int) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{count / 1e6:.{int(count < 1e7)}f} MB"


def as_table(estimates: Sequence[Estimate]) -> list[list[str]]:
    return [["method", "time", "size"]] + [
        [e.method, format_time(round(e.cost.seconds * SECOND)), _size_text(e.cost.bytes)]
        for e in estimates
    ]


def shown_times(estimates: Sequence[Estimate]) -> list[int]:
    """Choose the most detailed of the frames that every method has."""
    pictures = estimates[0].cost.pictures

    def detail(time: int) -> float:
        return float(np.abs(laplacian(pictures[time][::2, ::2, 1])).mean())

    shared = [time for time in pictures if all(time in e.cost.pictures for e in estimates)]
    return sorted(sorted(shared, key=detail)[-SHOWN_FRAMES:])


def page(
    estimates: Sequence[Estimate], baseline: Mapping[int, np.ndarray], subject: str, summary: str
) -> str:
    """`baseline` has plain bilinear's frames, unless that is among the estimates."""
    sides = {estimate.method: estimate.cost.pictures for estimate in estimates}
    sides = {BASELINE: dict(baseline), **sides} if baseline else sides
    times = [
        time for time in shown_times(estimates) if all(time in each for each in sides.values())
    ]
    commands = "\n".join(f"<pre>{escape(e.command)}</pre>" for e in estimates)
    names = list(sides)
    return html_page.page(
        title=f"A preview of {subject}",
        findings=f"<p>{escape(summary)}</p>\n{html_page.table(as_table(estimates))}\n{commands}\n"
        "<h2>Detailed frames at their real size, before encoding</h2>",
        figures=[
            (format_time(time), {name: pictures[time] for name, pictures in sides.items()})
            for time in times
        ],
        names=names,
        sides=(names[0], names[-1]),
        layout="frames",
    )
