"""A small clip through the codecs of discs, rips and tapes."""

from fractions import Fraction

import numpy as np

from upscaler.media.round_trip import round_trip
from upscaler.picture.frame import Planes

# DV has only these sizes, so a clip is tiled to fill one.
_DV_SHAPES = {(4, 1): (480, 720), (2, 2): (576, 720)}
_CHAINS = {
    ("mpeg2video",): 42,
    ("libx264",): 19,
    ("mpeg2video", "libx264"): 17,
    ("dvvideo",): 5,
    ("dvvideo", "mpeg2video"): 3,
    ("mpeg2video", "mpeg2video"): 3,
    ("mpeg2video", "mpeg4"): 3,
    ("mjpeg",): 3,
    (): 5,
}


def random_chain(rng: np.random.Generator) -> tuple[tuple[str, ...], tuple[int, int]]:
    """Codecs to apply in turn, and a subsampling that they all have."""
    shares = np.array(list(_CHAINS.values()))
    chain = list(_CHAINS)[rng.choice(len(shares), p=shares / shares.sum())]
    choices = {
        ("dvvideo",): [(4, 1), (4, 1), (2, 2)],
        ("libx264",): [(2, 2)] * 8 + [(2, 1), (1, 1)],
        ("mjpeg",): [(2, 2), (2, 1), (1, 1)],
        (): [(2, 2), (2, 1), (1, 1)],
    }.get(chain, [(2, 2)])
    return chain, choices[rng.integers(len(choices))]


def _settings(codec: str, fields: bool, alone: bool, rng: np.random.Generator) -> dict[str, str]:
    settings = {"flags": "+ildct+ilme"} if fields and codec != "mjpeg" else {}
    if codec == "libx264":
        crf = rng.uniform(17, 32) if alone else rng.uniform(15, 28)
        return settings | {"crf": f"{crf:.1f}", "preset": str(rng.choice(["veryfast", "medium"]))}
    if codec == "dvvideo":
        return settings
    quantiser = rng.choice(
        [1, 2, 2, 3, 3, 4, 4, 4, 5, 6, 7, 8, 10, 10, 13, 17][: 16 if alone else 10]
    )
    settings |= {"qmin": str(quantiser), "qmax": str(quantiser), "strict": "-2"}
    if codec == "mjpeg":
        return settings
    return settings | {"g": str(rng.choice([6, 12, 12, 12])), "bf": str(rng.choice([0, 2, 2, 2]))}


def _tiled(planes: Planes, subsampling: tuple[int, int]) -> Planes:
    height, width = _DV_SHAPES[subsampling]
    shapes = [(height, width), *[(height // subsampling[1], width // subsampling[0])] * 2]
    return [
        np.pad(plane, [(0, rows - len(plane)), (0, columns - plane.shape[1])], "wrap")
        for plane, (rows, columns) in zip(planes, shapes, strict=True)
    ]


def coded(
    frames: list[Planes],
    chain: tuple[str, ...],
    subsampling: tuple[int, int],
    fields: bool,
    rng: np.random.Generator,
) -> list[Planes]:
    shapes = [plane.shape for plane in frames[0]]
    for codec in chain:
        if codec == "dvvideo":
            frames = [_tiled(planes, subsampling) for planes in frames]
        rate = Fraction(30000, 1001) if subsampling == (4, 1) else Fraction(25)
        settings = _settings(codec, fields, len(chain) == 1, rng)
        frames = [
            [plane[:rows, :columns] for plane, (rows, columns) in zip(planes, shapes, strict=True)]
            for planes in round_trip(frames, codec, settings, subsampling, rate)
        ]
    return frames
