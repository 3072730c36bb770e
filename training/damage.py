"""Putting a clip through a history, and measuring the degradation that results."""

from typing import NamedTuple

import numpy as np

from training import analogue
from training.coding import coded, random_settings
from training.fields import deinterlaced, with_a_field_dropped, with_fields_blended, woven
from training.filters import blur, equivalent_blur_and_halo, unsharp_mask
from training.history import FINAL_SIZE, SMALL, History
from training.scenes import SIDE, Clip
from upscaler.methods.classic.linear import CATMULL_ROM, cubic, lanczos
from upscaler.picture.degradation import Degradation
from upscaler.picture.frame import Format, PixelFormat, Planes, Size
from upscaler.picture.geometry import Axis, Grid, Lattice

REDUCERS = [CATMULL_ROM] * 5 + [cubic(0, 0.6)] * 2 + [lanczos]
ENLARGERS = [CATMULL_ROM, cubic(0, 0.6), cubic(0, 0.6), cubic(1 / 3, 1 / 3), lanczos]
SD_MEGAHERTZ = 13.5

Matrices = tuple[np.ndarray, np.ndarray]
"""A filter's horizontal and vertical parts."""


class Damaged(NamedTuple):
    """A clip's frames after damage, with the degradation that was applied."""

    truth: Clip
    frames: list[Planes]
    """One for each of the clip's. If interlaced, frame n was made from field n % 2."""
    format: Format
    """Of the frames, which `restore` reduces to the final size."""
    degradation: Degradation


def _applied(matrices: Matrices, planes: np.ndarray) -> np.ndarray:
    return matrices[1] @ (planes @ matrices[0].T)


def _matrices(kernel, grid: Grid) -> Matrices:
    return kernel(grid.x).matrix(), kernel(grid.y).matrix()


def _as_bytes(planes: np.ndarray) -> np.ndarray:
    return (planes + 0.5).clip(0, 255).astype(np.uint8)


def format_of(size: Size, subsampling: tuple[int, int]) -> Format:
    """With chroma sited left."""
    return Format(size, PixelFormat("yuv", 8, subsampling), siting=(0, (subsampling[1] - 1) / 2))


def _chroma_grid(source: Format, target: Format) -> Grid:
    lattice = Grid.centred(source.size, target.size).lattice("chroma", target)
    return Lattice.of(source, "chroma").read_at(lattice)


def _camera(history: History, rng: np.random.Generator) -> Matrices:
    """Blur, reduce and enhance edges."""
    reducer, peaked = REDUCERS[rng.integers(len(REDUCERS))], rng.random() < 0.15
    # A wider mask needs a smaller amount to lift the middle frequencies as much.
    width = rng.choice([1, rng.uniform(0.7, 1.7), rng.uniform(1.2, 2.6)])
    amount = history.halo * np.expm1(-0.6) / np.expm1(-0.6 * width**2)
    amounts = amount, amount * (rng.random() > 0.15)
    horizontal, vertical = (
        unsharp_mask(side, width * max(side / SMALL, 1), np.float32(amount))
        @ reducer(Axis.centred(SIDE, side)).matrix()
        @ blur(SIDE, sigma, peaked)
        for side, sigma, amount in zip(history.first_size, history.blur, amounts, strict=True)
    )
    return horizontal, vertical


def _full_chroma(clip: Clip, history: History, rng: np.random.Generator) -> np.ndarray:
    """At luma's size. A soft source's colour is often smeared far more than its luma."""
    smear = rng.uniform(0.5, 2.5) if rng.random() < 0.35 * min(*history.blur, 1) else 0
    sigmas = np.hypot(np.array(history.blur) / 2, [smear, smear / 2])
    horizontal, vertical = (
        lanczos(Axis.centred(SMALL, side)).matrix() @ blur(SMALL, sigma)
        for side, sigma in zip(history.first_size, sigmas, strict=True)
    )
    return _applied((horizontal, vertical), clip.chroma)


def _subsampled(chroma: np.ndarray, format: Format, by_field: bool) -> np.ndarray:
    horizontal, vertical = _matrices(
        CATMULL_ROM, _chroma_grid(format_of(format.size, (1, 1)), format)
    )
    if by_field and format.layout.subsampling[1] == 2:
        vertical[:] = 0
        rows, field_rows = len(vertical) // 2, format.size.height // 2
        for parity in range(2):
            axis = Axis(field_rows, rows, 0.25 + parity / 2, 2)
            vertical[parity::2, parity::2] = CATMULL_ROM(axis).matrix()
    return _applied((horizontal, vertical), chroma)


def _noise(shape: tuple[int, ...], rms: float, sigmas: tuple[float, float], rng) -> np.ndarray:
    if not rms:
        return np.zeros(shape, np.float32)
    matrices = blur(shape[-1], sigmas[0]), blur(shape[-2], sigmas[1])
    noise = _applied(matrices, rng.standard_normal(shape, np.float32))
    return noise * np.float32(rms / noise.std())


def _noises(history: History, shapes: list[tuple[int, ...]], rng: np.random.Generator):
    """Make luma's and chroma's: white, coarse as grain is, or in a tape's streaks."""
    if history.tape:
        sigmas = (rng.uniform(0.6, 1.8), 0), (rng.uniform(1, 3.5), rng.uniform(0, 0.6))
        share = rng.uniform(0.2, 1.2)
    elif rng.random() < 0.5:
        sigma = rng.triangular(0.3, 0.5, 1.4)
        sigmas = (sigma, sigma * rng.choice([1, 1, 0.3])), (sigma * rng.uniform(1, 2), sigma)
        share = rng.choice([0, rng.uniform(0.1, 1)])
    else:
        sigmas, share = ((0, 0), (0, 0)), rng.choice([1, 1, rng.uniform(0, 1)])
    amounts = history.noise, history.noise * share
    return [_noise(*each, rng) for each in zip(shapes, amounts, sigmas, strict=True)]


def _recorded(clip: Clip, history: History, fields: bool, rng: np.random.Generator):
    """Return luma and chroma before noise and coding, and luma's filter."""
    horizontal, vertical = _camera(history, rng)
    format = format_of(history.first_size, history.subsampling)
    luma, chroma = _applied((horizontal, vertical), clip.luma), _full_chroma(clip, history, rng)
    if not (history.composite or history.tape or history.dropped_field or rng.random() < 0.4):
        planes = luma, _subsampled(chroma, format, by_field=False)
        return *(woven(each) if fields else each for each in planes), (horizontal, vertical)
    if fields:
        luma, chroma = woven(luma), woven(chroma)
    rate = SD_MEGAHERTZ * rng.choice([1, rng.uniform(0.85, 1.1)])
    if history.composite:
        luma, chroma = analogue.composite(luma, chroma, rate, rng)
    if history.tape:
        tape = analogue.tape_luma_filter(luma.shape[2], rate, rng).astype(np.float32)
        luma, horizontal = analogue.with_line_jitter(luma @ tape.T, rng), tape @ horizontal
        chroma = analogue.tape_chroma(chroma, rate, rng)
    chroma = _subsampled(chroma, format, by_field=fields)
    if history.dropped_field:
        interpolation = rng.choice(["linear", "cubic", "edges", "edges", "edges"])
        luma, chroma = (with_a_field_dropped(each, interpolation, rng) for each in (luma, chroma))
    return luma, chroma, (horizontal, vertical)


def _generations(luma, chroma, history: History, enlarger, fields: bool, rng) -> list[Planes]:
    """Code in turn. The size changes after the first coding."""
    first, last = (
        format_of(s, history.subsampling) for s in (history.first_size, history.last_size)
    )
    frames = [[y, *both] for y, both in zip(_as_bytes(luma), _as_bytes(chroma), strict=True)]
    for index, codec in enumerate(history.chain):
        if index == 1 and first != last:
            grids = Grid.centred(first.size, last.size), *[_chroma_grid(first, last)] * 2
            filters = [_matrices(enlarger, grid) for grid in grids]
            frames = [
                [_as_bytes(_applied(*pair)) for pair in zip(filters, planes, strict=True)]
                for planes in frames
            ]
        settings = random_settings(codec, fields, history.harshness, rng)
        frames = coded(frames, codec, settings, history.subsampling, rng)
    return frames


def _rms_around_edges(errors: np.ndarray, clean: np.ndarray) -> float:
    edges = np.abs(np.diff(clean, axis=2)).clip(0, 20) + 0.05
    return float(np.sqrt((errors[..., 1:] ** 2 * edges).sum() / edges.sum()))


def _correlations(errors: np.ndarray, fields: bool) -> tuple[float, float]:
    """Of each error with the next along a row, and with the one in its field's next row."""
    power, down = np.square(errors).mean() + 0.1, 2 if fields else 1
    products = errors[..., 1:] * errors[..., :-1], errors[:, down:] * errors[:, :-down]
    x, y = (max(float(product.mean() / power), 0) for product in products)
    return x, y


def damaged(
    clip: Clip, history: History, drawn: bool, fields: bool, rng: np.random.Generator
) -> Damaged:
    if history.blended_fields:
        clip = Clip(*map(with_fields_blended, (clip.luma, clip.chroma)), clip.coloured)
    luma, chroma, camera = _recorded(clip, history, fields, rng)
    noise, chroma_noise = _noises(history, [luma.shape, chroma.shape], rng)
    enlarger = ENLARGERS[rng.integers(len(ENLARGERS))]
    frames = _generations(luma + noise, chroma + chroma_noise, history, enlarger, fields, rng)

    # What follows measures the picture as the networks get it, at the final size.
    reduce = rescale = _matrices(lanczos, Grid.centred(history.last_size, FINAL_SIZE))
    if history.first_size != history.last_size:
        enlarge = _matrices(enlarger, Grid.centred(history.first_size, history.last_size))
        rescale = reduce[0] @ enlarge[0], reduce[1] @ enlarge[1]
    clean, noisy = _applied(rescale, luma), _applied(rescale, (luma + noise).clip(0, 255))
    result = _applied(reduce, np.array([planes[0] for planes in frames], np.float32))
    (across, halo), (down, _) = (
        equivalent_blur_and_halo(second @ first)
        for first, second in zip(camera, rescale, strict=True)
    )
    degradation = Degradation(
        drawn=drawn,
        directional_blur=(across, down),
        halo=halo,
        noise=float(_applied(rescale, noise).std()),
        coding_rms=_rms_around_edges(result - noisy, clean),
        coarseness=_correlations(result - clean.clip(0, 255), fields),
        band_limit=float(history.tape),
        dot_crawl=float(history.composite and not history.tape),
        aliasing=float(history.dropped_field),
        resolution=(SMALL / history.last_size.width, SMALL / history.last_size.height),
        blocky=history.chain[-1:] not in ((), ("libx264",)),
    )
    if fields:
        frames = deinterlaced(frames, history.subsampling)
    return Damaged(clip, frames, format_of(history.last_size, history.subsampling), degradation)
