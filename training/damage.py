"""What a disc, a rip or a tape does to a clip: blur, halos, noise, interlacing and coding."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from training.coding import coded, random_chain
from training.scenes import SIDE, Clip
from upscaler.media import pixels
from upscaler.media.fields.rebuild import Deinterlacer
from upscaler.media.round_trip import as_av_frame
from upscaler.methods import tables
from upscaler.methods.classic.linear import CATMULL_ROM, cubic, lanczos
from upscaler.picture.degradation import Degradation
from upscaler.picture.frame import Planes
from upscaler.picture.geometry import Axis

WEARS = "all", "sharp", "mpeg2", "none"
SMALL = SIDE // 2
REDUCERS = [CATMULL_ROM] * 5 + [cubic(0, 0.6)] * 2 + [lanczos]
# The sigma, in doubled pixels, of the [1, 2, 1] filter that keeps fields from twittering.
TWITTER_FILTER = 2**0.5


class Damaged(NamedTuple):
    """A clip's frames after damage, with the degradation that was applied."""

    frames: list[Planes]
    """One for each of the clip's. If interlaced, frame n was made from field n % 2."""
    degradation: Degradation
    subsampling: tuple[int, int]


def _blur(length: int, sigma: float, peaked: bool = False) -> np.ndarray:
    if sigma < 0.05:
        return np.eye(length, dtype=np.float32)

    def curve(x: np.ndarray) -> np.ndarray:
        return np.exp(-(2**0.5) * x / sigma) if peaked else np.exp(-((x / sigma) ** 2) / 2)

    return tables.sampled(Axis.unchanged(length), curve, 5 * sigma + 1, 1).matrix()


def _random_degradation(drawn: bool, fields: bool, rng: np.random.Generator) -> Degradation:
    def sometimes(chance: float, low: float, high: float) -> float:
        return rng.uniform(low, high) if rng.random() < chance else 0.0

    softness = 0 if rng.random() < (0.15 if drawn else 0.36) else rng.triangular(0.2, 1.1, 2.8)
    horizontal = sometimes(0.14, 0.5, 2.2)
    vertical = sometimes(0.08, 0.5, 1.6)
    if fields and rng.random() < 0.4:
        vertical = TWITTER_FILTER
    halo = sometimes(0.33, 0.15, 1.0 + softness / 3)
    noise = rng.choice([0, rng.uniform(0.5, 2.5), rng.uniform(2.5, 7.5)], p=[0.55, 0.27, 0.18])
    return Degradation(drawn, softness, (horizontal, vertical), halo, noise)


def _luma(clip: Clip, degradation: Degradation, rng: np.random.Generator) -> np.ndarray:
    reduce = REDUCERS[rng.integers(len(REDUCERS))](Axis.centred(SIDE, SMALL)).matrix()
    peaked = rng.random() < 0.15
    horizontal, vertical = (reduce @ _blur(SIDE, sigma, peaked) for sigma in degradation.blur)
    small = vertical @ clip.luma @ horizontal.T
    if degradation.halo:
        # A wider mask needs a smaller amount to lift the middle frequencies as much.
        sigma = rng.choice([1, rng.uniform(0.7, 1.7)])
        amount = degradation.halo * np.expm1(-0.6) / np.expm1(-0.6 * sigma**2)
        blur = _blur(SMALL, sigma)
        smooth = small @ blur.T if rng.random() < 0.15 else blur @ small @ blur.T
        small += np.float32(amount) * (small - smooth)
    return small


def _chroma(
    clip: Clip, degradation: Degradation, subsampling: tuple[int, int], rng: np.random.Generator
) -> np.ndarray:
    """Sited left. Analogue sources' colour is smeared far more than their luma."""
    analogue = rng.uniform(0.5, 2.5) if rng.random() < 0.45 * min(degradation.softness, 1) else 0
    sigmas = np.hypot(np.array(degradation.blur) / 2, [analogue, analogue / 2])
    horizontal, vertical = (
        CATMULL_ROM(Axis(SMALL, SMALL // n, start, n)).matrix() @ _blur(SMALL, sigma)
        for n, start, sigma in zip(subsampling, (0, (subsampling[1] - 1) / 2), sigmas, strict=True)
    )
    return vertical @ clip.chroma @ horizontal.T


def _noise(shape: tuple[int, ...], rms: float, rng: np.random.Generator) -> np.ndarray | int:
    """White, or coarser as grain is."""
    if not rms:
        return 0
    noise = rng.standard_normal(shape, np.float32)
    if rng.random() < 0.45:
        horizontal, vertical = rng.uniform(0.4, 0.9) * np.array([1, rng.choice([1, 0.4])])
        noise = _blur(shape[-2], vertical) @ noise @ _blur(shape[-1], horizontal).T
    return noise * np.float32(rms / noise.std())


def _woven(planes: np.ndarray) -> np.ndarray:
    frames = planes[0::2].copy()
    frames[..., 1::2, :] = planes[1::2, ..., 1::2, :]
    return frames


def _deinterlaced(frames: list[Planes], subsampling: tuple[int, int]) -> list[Planes]:
    deinterlace, pictures = Deinterlacer(), [as_av_frame(planes, subsampling) for planes in frames]
    around = zip([pictures[0], *pictures], pictures, [*pictures[1:], pictures[-1]], strict=False)
    return [pixels.planes_of(field) for three in around for field in deinterlace(*three, True)]


def _coding_error(before: np.ndarray, after: np.ndarray, clean: np.ndarray) -> float:
    edges = np.abs(np.diff(clean, axis=2)).clip(0, 20) + 0.05
    errors = (after.astype(np.float32) - before)[..., 1:] ** 2
    return float(np.sqrt((errors * edges).sum() / edges.sum()))


def damaged(clip: Clip, drawn: bool, fields: bool, wear: str, rng: np.random.Generator) -> Damaged:
    degradation = _random_degradation(drawn, fields, rng)
    chain, subsampling = random_chain(rng)
    if wear in ("none", "mpeg2"):
        degradation = Degradation(drawn)
        chain = ("mpeg2video",) if wear == "mpeg2" else ()
        subsampling = 2, 2
    elif wear == "sharp":
        degradation = replace(degradation, softness=0.0, directional_blur=(0.0, 0.0))
        if rng.random() < 0.3:
            degradation, chain = replace(degradation, halo=0.0, noise=0.0), ("libx264",)
            subsampling = 2, 2
    clean = [_luma(clip, degradation, rng), _chroma(clip, degradation, subsampling, rng)]
    if fields:
        clean = [_woven(planes) for planes in clean]
    luma, chroma = (
        (planes + _noise(planes.shape, degradation.noise * share, rng) + 0.5)
        .clip(0, 255)
        .astype("u1")
        for planes, share in zip(clean, (1, rng.choice([1, rng.uniform(0.1, 1)])), strict=True)
    )
    frames = [[y, *both] for y, both in zip(luma, chroma, strict=True)]
    frames = coded(frames, chain, subsampling, fields, rng)
    degradation = replace(
        degradation,
        coding_rms=_coding_error(luma, np.array([planes[0] for planes in frames]), clean[0]),
        blocky=chain[-1:] not in ((), ("libx264",)),
    )
    return Damaged(
        _deinterlaced(frames, subsampling) if fields else frames, degradation, subsampling
    )
