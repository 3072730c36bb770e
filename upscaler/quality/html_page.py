"""A self-contained page with pictures under a slider."""

import base64
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Literal

import numpy as np

from upscaler.media.images.write import png_bytes


def table(rows: Sequence[Sequence[str]]) -> str:
    """The first row holds the headings."""
    lines = (
        "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
        for cells, tag in zip(rows, ["th", *["td"] * (len(rows) - 1)], strict=True)
    )
    return "\n".join(["<table>", *lines, "</table>"])


def _figure(caption: str, pictures: Mapping[str, np.ndarray]) -> str:
    images = "".join(
        f'<img alt="{escape(name)}" src="data:image/png;base64,'
        f'{base64.b64encode(png_bytes(rgb)).decode()}">'
        for name, rgb in pictures.items()
    )
    return (
        f'<figure><div class="pair">{images}<b class="before"></b><b class="after"></b>'
        '<input type="range" min="0" max="100" value="50" '
        f'aria-label="Divider"></div><figcaption>{escape(caption)}</figcaption></figure>'
    )


def page(
    *,
    title: str,
    findings: str,
    figures: Sequence[tuple[str, Mapping[str, np.ndarray]]],
    names: Sequence[str],
    sides: tuple[str, str],
    layout: Literal["crops", "frames"],
) -> str:
    """`findings` is HTML. Each figure has a caption, and a picture for each of `names`."""
    before, after = (
        "".join(f"<option{' selected' if n == side else ''}>{escape(n)}</option>" for n in names)
        for side in sides
    )
    return Template((files(__package__) / "report.html").read_text(encoding="utf-8")).substitute(
        title=escape(title),
        findings=findings,
        before=before,
        after=after,
        layout=layout,
        crops="\n".join(_figure(*figure) for figure in figures),
    )
