"""A small clip through the codecs of discs, rips, phones and tapes."""

from fractions import Fraction

import numpy as np

from upscaler.media.round_trip import round_trip
from upscaler.picture.frame import Planes

Chain = tuple[str, ...]
MACROBLOCK = 16
# DV has only these sizes, so a clip is tiled to fill one.
_DV_SHAPES = {(4, 1): (480, 720), (2, 2): (576, 720)}
_INTERLACED_CODECS = "mpeg2video", "mpeg4", "libx264", "dvvideo"
_WITH_B_FRAMES = "mpeg1video", "mpeg2video", "mpeg4"
_CHAINS: dict[Chain, int] = {
    ("mpeg2video",): 40,
    ("libx264",): 19,
    ("mpeg2video", "libx264"): 17,
    ("dvvideo",): 3,
    ("dvvideo", "mpeg2video"): 2,
    ("mpeg2video", "mpeg2video"): 3,
    ("mpeg2video", "mpeg4"): 3,
    ("mjpeg",): 2,
    (): 4,
}
_PROGRESSIVE_CHAINS: dict[Chain, int] = {
    ("h263p",): 5,
    ("mpeg1video",): 3,
    ("mpeg4",): 3,
    ("libx264", "libx264"): 3,
}


def random_chain(fields: bool, rng: np.random.Generator) -> tuple[Chain, tuple[int, int]]:
    """Choose codecs to apply in turn, and a subsampling that they all have."""
    chains = _CHAINS if fields else _CHAINS | _PROGRESSIVE_CHAINS
    shares = np.array(list(chains.values()))
    chain = list(chains)[rng.choice(len(shares), p=shares / shares.sum())]
    choices = {
        ("dvvideo",): [(4, 1), (4, 1), (2, 2)],
        ("libx264",): [(2, 2)] * 8 + [(2, 1), (1, 1)],
        ("mjpeg",): [(2, 2), (2, 1), (1, 1)],
        (): [(2, 2), (2, 1), (1, 1)],
    }.get(chain, [(2, 2)])
    return chain, choices[rng.integers(len(choices))]


def random_recoding(fields: bool, rng: np.random.Generator) -> Chain:
    """Choose the codecs of a rip that was scaled and coded again."""
    earlier = ["mpeg2video", "mpeg2video", "mpeg4", "libx264"]
    if not fields:
        earlier += ["h263p", "mpeg1video"]
    return str(rng.choice(earlier)), str(rng.choice(["libx264", "libx264", "mpeg2video"]))


def random_settings(
    codec: str, fields: bool, harshness: float, rng: np.random.Generator
) -> dict[str, str]:
    """Choose an encoder's settings. `harshness`, to 1, is how far down its range they may go."""
    settings = {"flags": "+ildct+ilme"} if fields and codec in _INTERLACED_CODECS else {}
    if codec == "libx264":
        crf = rng.uniform(14 + 3 * harshness, 20 + 13 * harshness)
        return settings | {"crf": f"{crf:.1f}", "preset": str(rng.choice(["veryfast", "medium"]))}
    if codec == "dvvideo":
        return settings
    quantisers = [2, 2, 3, 4, 4, 1, 3, 4, 5, 6, 7, 8, 10, 10, 13, 17]
    quantiser = rng.choice(quantisers[: max(round(len(quantisers) * harshness), 1)])
    settings |= {"qmin": str(quantiser), "qmax": str(quantiser), "strict": "-2"}
    if codec == "mjpeg":
        return settings
    b_frames = rng.choice([0, 2, 2, 2]) if codec in _WITH_B_FRAMES else 0
    return settings | {"g": str(rng.choice([6, 12, 12, 12])), "bf": str(b_frames)}


def coded(
    frames: list[Planes],
    codec: str,
    settings: dict[str, str],
    subsampling: tuple[int, int],
    rng: np.random.Generator,
) -> list[Planes]:
    """Code frames with their blocks at a random place, as cropping between generations leaves."""
    height, width = frames[0][0].shape
    # Interlaced chroma needs whole groups of four rows.
    top, left = rng.integers(4, size=2) * (4, max(subsampling[0], 2))
    shape = [n + -n % MACROBLOCK for n in (top + height, left + width)]
    if codec == "dvvideo":
        shape = _DV_SHAPES[subsampling]
    steps = np.array([(1, 1), *[subsampling[::-1]] * 2])
    before, after = (
        (top, left) // steps,
        (shape[0] - top - height, shape[1] - left - width) // steps,
    )
    padded = [
        [
            np.pad(plane, np.c_[before[index], after[index]], "symmetric")
            for index, plane in enumerate(planes)
        ]
        for planes in frames
    ]
    rate = Fraction(30000, 1001) if subsampling == (4, 1) else Fraction(25)
    return [
        [
            plane[y:, x:][: len(old), : old.shape[1]]
            for plane, old, (y, x) in zip(planes, frames[0], before, strict=True)
        ]
        for planes in round_trip(padded, codec, settings, subsampling, rate)
    ]
