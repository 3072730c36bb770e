"""A comparison as one self-contained page."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import NamedTuple, cast

import numpy as np

from upscaler.quality import html_page
from upscaler.quality.cases import Case
from upscaler.quality.compare import Row, as_table
from upscaler.quality.metrics import laplacian

CROP_WIDTH, CROP_HEIGHT, MAX_CROPS, CROPS_PER_CASE = 160, 120, 6, 3
TRUTH = "the truth"
PLOT_WIDTH, PLOT_HEIGHT, PLOT_MARGIN, LABEL_HEIGHT = 720, 360, 56, 15


class Crop(NamedTuple):
    """The same part of each method's picture."""

    order: tuple[int, float]
    caption: str
    pictures: dict[str, np.ndarray]


@dataclass
class Gallery:
    """Keeps the most detailed regions: each case's best before any case's second best."""

    crops: list[Crop] = field(default_factory=list)

    def add(self, case: Case, pictures: dict[str, np.ndarray]) -> None:
        detail = np.abs(laplacian(case.truth.luma))
        height, width = min(CROP_HEIGHT, detail.shape[0]), min(CROP_WIDTH, detail.shape[1])
        corners = [
            (y * height, x * width)
            for y, x in np.ndindex(detail.shape[0] // height, detail.shape[1] // width)
        ]
        regions = sorted(
            (-float(detail[y : y + height, x : x + width].mean()), y, x) for y, x in corners
        )
        for rank, (flatness, y, x) in enumerate(regions[:CROPS_PER_CASE]):
            every = pictures | {TRUTH: case.truth.rgb}
            cut = {name: rgb[y : y + height, x : x + width].copy() for name, rgb in every.items()}
            self.crops.append(Crop((rank, flatness), f"{case.name}, at ({x}, {y})", cut))
        self.crops = sorted(self.crops, key=lambda crop: crop.order)[:MAX_CROPS]


def _plot(rows: Sequence[Row]) -> str:
    """PSNR against speed, which is on a logarithmic axis."""
    points = [
        (math.log10(cast(float, r["fps"])), cast(float, r["psnr"]), str(r["method"])) for r in rows
    ]
    points = [point for point in points if math.isfinite(point[1])]
    if not points:
        return "<p>Every method gave the truth exactly, so there is nothing to plot.</p>"
    speeds, qualities, _ = zip(*points, strict=True)
    slowest, fastest = math.floor(min(speeds)), math.floor(max(speeds) + 0.3) + 1
    step = next(
        s for s in (0.1, 0.2, 0.5, 1, 2, 5, 10, 50) if (max(qualities) - min(qualities)) / s <= 6
    )
    worst, best = math.floor(min(qualities) / step), math.floor(max(qualities) / step) + 1
    left, right, top, bottom = PLOT_MARGIN, PLOT_WIDTH - PLOT_MARGIN, 16, PLOT_HEIGHT - PLOT_MARGIN

    def at(speed: float, quality: float) -> tuple[float, float]:
        x = np.interp(speed, (slowest, fastest), (left, right))
        return round(float(x), 1), round(
            float(np.interp(quality / step, (worst, best), (bottom, top))), 1
        )

    parts = [
        (
            f'<text x="{PLOT_WIDTH / 2}" y="{PLOT_HEIGHT - 12}" '
            'text-anchor="middle">pictures a second</text>'
        ),
        (
            f'<text transform="translate(14 {bottom / 2}) rotate(-90)" '
            'text-anchor="middle">PSNR, dB</text>'
        ),
    ]
    for power in range(slowest, fastest + 1):
        x, _ = at(power, 0)
        parts.append(
            f'<path d="M{x} {top}V{bottom}"/><text x="{x}" y="{bottom + 18}" '
            f'text-anchor="middle">{10**power:g}</text>'
        )
    for tick in range(worst, best + 1):
        _, y = at(0, tick * step)
        parts.append(
            f'<path d="M{left} {y}H{right}"/><text x="{left - 6}" y="{y + 4}" '
            f'text-anchor="end">{tick * step:g}</text>'
        )
    labels: list[tuple[float, float]] = []
    for speed, quality, name in points:
        x, y = at(speed, quality)
        # Points come best first, so a label that would touch an earlier one moves down.
        line = max(
            [y + 4]
            + [below + LABEL_HEIGHT for horizontal, below in labels if abs(horizontal - x) < 70]
        )
        labels.append((x, line))
        parts.append(
            f'<circle cx="{x}" cy="{y}" r="4"/><text x="{x + 8}" y="{line}">{escape(name)}</text>'
        )
    return (
        f'<svg viewBox="0 0 {PLOT_WIDTH} {PLOT_HEIGHT}" role="img" '
        f'aria-label="Quality against speed">{"".join(parts)}</svg>'
    )


def page(rows: Sequence[Row], gallery: Gallery, subject: str, method: str) -> str:
    names = [*(str(row["method"]) for row in rows), TRUTH]
    findings = (
        f"<p>{escape(method)} Scores are on luma. Higher is better, except for halo: the mean "
        f"overshoot at edges, in 8-bit levels.</p>\n{html_page.table(as_table(rows))}\n"
        f"<h2>Quality against speed</h2>\n{_plot(rows)}\n"
        "<h2>The most detailed regions, magnified</h2>"
    )
    return html_page.page(
        title=f"Scalers compared on {subject}",
        findings=findings,
        figures=[(crop.caption, crop.pictures) for crop in gallery.crops],
        names=names,
        sides=(names[-2] if len(rows) > 1 else TRUTH, names[0]),
        layout="crops",
    )
