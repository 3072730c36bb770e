"""Made-up animation cels: flat shapes with shadows, ink outlines, tapering strokes and letters."""

import colorsys

import numpy as np
from PIL import Image, ImageDraw, ImageFont

SIDE = 960
"""A cel is drawn without antialiasing, at over twice the size at which it is used."""


def _paint(rng: np.random.Generator) -> np.ndarray:
    hue = rng.choice([rng.random(), rng.uniform(0.03, 0.12)])
    value = rng.choice([rng.uniform(0.55, 1), rng.uniform(0.05, 1)])
    return np.array(colorsys.hsv_to_rgb(hue, rng.uniform(0, 0.95), value)) * 255


def _colour(paint: np.ndarray) -> tuple[int, ...]:
    return (*paint.astype(int).tolist(), 255)


def _arc(start: np.ndarray, end: np.ndarray, activation: float) -> np.ndarray:
    t = np.linspace(0, 1, 28)[:, None]
    return start + (end - start) * t + (end - start)[::-1] * [1, -1] * activation * t * (1 - t)


def _outline(centre: np.ndarray, radius: float, rng: np.random.Generator) -> np.ndarray:
    """A smooth blob, or one with corners and spikes, as hair and folds have."""
    if rng.random() < 0.5:
        angles = np.linspace(0, 2 * np.pi, 120)
        waves = sum(
            rng.normal(0, 0.25 / n) * np.cos(n * angles + 7 * rng.random()) for n in (2, 3, 5)
        )
        return centre + radius * np.exp(waves)[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    angles = np.sort(rng.uniform(0, 2 * np.pi, rng.integers(3, 14)))
    radii = radius * rng.uniform(0.3, 1.4, len(angles))
    corners = centre + radii[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    ends = zip(corners, np.roll(corners, -1, 0), strict=True)
    return np.concatenate([_arc(a, b, rng.normal(0, 0.4))[:-1] for a, b in ends] + [corners[:1]])


def _ink(draw: ImageDraw.ImageDraw, points: np.ndarray, widths: np.ndarray, ink: tuple) -> None:
    along = np.gradient(points, axis=0)
    normals = along[:, ::-1] * [1, -1] / (np.hypot(*along.T)[:, None] + 1e-9)
    left, right = (points + sign * normals * widths[:, None] / 2 for sign in (1, -1))
    for quad in np.c_[left[:-1], left[1:], right[1:], right[:-1]].tolist():
        draw.polygon(quad, fill=ink)


def cel(rng: np.random.Generator, opaque: bool) -> Image.Image:
    paint = _paint(rng)
    image = Image.new("RGBA", (SIDE, SIDE), _colour(paint) if opaque else (0, 0, 0, 0))
    draw = ImageDraw.Draw(image)
    width, darkness = rng.uniform(2.5, 8), rng.uniform(0, 0.3)
    for radius in np.sort(np.exp(rng.uniform(np.log(12), np.log(300), rng.integers(10, 34))))[::-1]:
        centre, paint = rng.uniform(0, SIDE, 2), _paint(rng)
        ink, points = _colour(paint * darkness), _outline(centre, radius, rng)
        draw.polygon(points.ravel().tolist(), fill=_colour(paint))
        if rng.random() < 0.5:
            shadow = _outline(centre, radius / 2, rng).ravel().tolist()
            draw.polygon(shadow, fill=_colour(paint * rng.uniform(0.6, 0.92)))
        if rng.random() < 0.85:
            swell = np.sin(np.linspace(0, rng.uniform(3, 20), len(points))) * rng.uniform(0, 0.4)
            _ink(draw, points, width * (1 + swell), ink)
        for _ in range(rng.integers(4)):
            start = centre + rng.normal(0, radius / 2, 2)
            points = _arc(start, start + rng.normal(0, radius / 2, 2), rng.normal(0, 0.5))
            taper = np.sin(np.linspace(0.1, np.pi - 0.1, len(points))) ** rng.uniform(0.2, 1)
            apart = rng.normal(0, 3 * width, 2)
            for repeat in range(rng.choice([1, 1, 1, 2, 4])):
                _ink(draw, points + repeat * apart, width * taper * rng.uniform(0.6, 1.3), ink)
    if rng.random() < 0.25:
        draw.text(
            tuple(rng.uniform(0, 0.7 * SIDE, 2)),
            "".join(map(chr, rng.integers(48, 123, 16))),
            _colour(rng.choice([_paint(rng), np.full(3, 255)])),
            ImageFont.load_default(rng.uniform(50, 150)),
            stroke_width=rng.choice([0, 5]),
            stroke_fill="black",
        )
    return image
