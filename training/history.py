"""A random history for a clip: the steps by which a disc, a tape or a rip came to be as it is."""

from dataclasses import dataclass, replace

import numpy as np

from training.coding import Chain, random_chain, random_recoding
from training.scenes import SIDE
from upscaler.picture.frame import Size

WEARS = "all", "subtle", "sharp", "mpeg2", "none"
SMALL = SIDE // 2
FINAL_SIZE = Size(SMALL, SMALL)
# The sigma, in doubled pixels, of the [1, 2, 1] filter that keeps fields from twittering.
TWITTER_FILTER = 2**0.5
# How often each kind of source is met, among progressive ones and among interlaced ones.
_KINDS = {
    "good disc": (17, 12),
    "disc": (30, 36),
    "enlarged": (14, 4),
    "reduced": (15, 7),
    "tape": (8, 22),
    "composite": (6, 19),
    "dropped field": (8, 0),
    "blended fields": (2, 0),
}


@dataclass(frozen=True)
class History:
    """The steps, in their order. Sigmas are in the pixels of the truth."""

    blended_fields: bool = False
    blur: tuple[float, float] = (0, 0)
    halo: float = 0
    composite: bool = False
    tape: bool = False
    dropped_field: bool = False
    noise: float = 0
    chain: Chain = ()
    harshness: float = 1
    subsampling: tuple[int, int] = (2, 2)
    first_size: Size = FINAL_SIZE
    """At which all the above happens."""
    last_size: Size = FINAL_SIZE
    """That of the last coding, from which `restore` reduces it to the final size."""


def _sometimes(chance: float, low: float, high: float, rng: np.random.Generator) -> float:
    return rng.uniform(low, high) if rng.random() < chance else 0.0


def _scaled(share: float, both_axes: bool) -> Size:
    side = 4 * round(SMALL * share / 4)
    return Size(side, side if both_axes else SMALL)


def _disc(drawn: bool, fields: bool, rng: np.random.Generator) -> History:
    softness = 0 if rng.random() < (0.15 if drawn else 0.36) else rng.triangular(0.2, 1.1, 3)
    horizontal, vertical = _sometimes(0.14, 0.5, 2.2, rng), _sometimes(0.08, 0.5, 1.6, rng)
    if fields and rng.random() < 0.4:
        vertical = TWITTER_FILTER
    low, high = [(0, 0), (0.5, 2.5), (2.5, 7.5), (7.5, 24)][rng.choice(4, p=[0.5, 0.26, 0.2, 0.04])]
    chain, subsampling = random_chain(fields, rng)
    return History(
        blur=(np.hypot(softness, horizontal), np.hypot(softness, vertical)),
        halo=_sometimes(0.33, 0.15, 1.0 + softness / 3, rng),
        noise=rng.uniform(low, high),
        chain=chain,
        harshness=1 if len(chain) == 1 else 0.65,
        subsampling=subsampling,
    )


def _rescaled(history: History, first: Size, last: Size, fields: bool, rng) -> History:
    return replace(
        history,
        chain=random_recoding(fields, rng),
        harshness=0.75,
        subsampling=(2, 2),
        first_size=first,
        last_size=last,
    )


def _of_kind(kind: str, disc: History, fields: bool, rng: np.random.Generator) -> History:
    both_axes = not fields and rng.random() < 0.85
    larger = _scaled(rng.uniform(1.3, 2.05), both_axes)
    mild = replace(
        disc,
        blur=tuple(np.multiply(disc.blur, rng.choice([0, 0.6]))),
        halo=disc.halo * rng.choice([0, 0.6]),
        noise=disc.noise * rng.choice([0, 0.6]),
    )
    if kind == "good disc":
        chain = ("mpeg2video",) if rng.random() < 0.8 else ("mpeg2video", "libx264")
        vertical = TWITTER_FILTER if fields and rng.random() < 0.4 else 0
        return History(blur=(0, vertical), chain=chain, harshness=0.33)
    if kind == "enlarged":
        return _rescaled(mild, _scaled(rng.uniform(0.42, 0.85), both_axes), FINAL_SIZE, fields, rng)
    if kind == "reduced":
        # A soft transfer, or an enlargement of a smaller coding.
        if rng.random() < 0.55:
            return _rescaled(mild, _scaled(rng.uniform(0.7, 1.1), both_axes), larger, fields, rng)
        blur = tuple(np.hypot(np.multiply(disc.blur, 0.7), rng.uniform(0.7, 1.4)))
        return replace(disc, blur=blur, first_size=larger, last_size=larger)
    if kind == "tape":
        size = Size(larger.width, SMALL) if rng.random() < 0.5 else FINAL_SIZE
        return replace(
            mild,
            tape=True,
            composite=rng.random() < 0.3,
            noise=rng.triangular(0.3, 2.2, 6.5),
            harshness=0.65,
            first_size=size,
            last_size=size,
        )
    if kind == "composite":
        return replace(mild, composite=True, harshness=0.6)
    if kind == "dropped field":
        return replace(mild, dropped_field=True, harshness=0.65)
    if kind == "blended fields":
        blur = mild.blur[0], np.hypot(mild.blur[1], TWITTER_FILTER)
        return replace(mild, blended_fields=True, blur=blur)
    return disc


def _subtle(disc: History, fields: bool, rng: np.random.Generator) -> History:
    """Wear that is easily taken for a sharp source: edge enhancement, slight blur, jaggies."""
    softness = _sometimes(0.45, 0.4, 1.5, rng)
    vertical = TWITTER_FILTER if fields and rng.random() < 0.3 else softness
    history = replace(disc, blur=(softness, vertical), halo=0, harshness=0.5)
    history = replace(history, noise=_sometimes(0.2, 0.5, 4, rng))
    if not fields and rng.random() < 0.2:
        return replace(history, blur=(0, 0), dropped_field=True)
    return replace(history, halo=_sometimes(0.7, 0.3, 1.2, rng))


def random_history(wear: str, drawn: bool, fields: bool, rng: np.random.Generator) -> History:
    """Choose a history within one of `WEARS`."""
    if wear in ("none", "mpeg2"):
        return History(chain=("mpeg2video",) if wear == "mpeg2" else ())
    disc = _disc(drawn, fields, rng)
    if wear == "subtle":
        return _subtle(disc, fields, rng)
    if wear == "sharp":
        return History(chain=("libx264",)) if rng.random() < 0.3 else replace(disc, blur=(0, 0))
    shares = np.array([pair[fields] for pair in _KINDS.values()])
    return _of_kind(rng.choice(list(_KINDS), p=shares / shares.sum()), disc, fields, rng)
