"""A small clip through the codecs of discs, rips and tapes."""

from fractions import Fraction

import av
import numpy as np

from upscaler.media import pixels
from upscaler.picture.frame import PixelFormat, Planes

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


def as_frame(planes: Planes, subsampling: tuple[int, int]) -> av.VideoFrame:
    name = pixels.format_name(PixelFormat("yuv", 8, subsampling))
    frame = av.VideoFrame(*planes[0].shape[::-1], name)
    for target, plane in zip(pixels.planes_of(frame), planes, strict=True):
        target[:] = plane
    return frame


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
        pictures = [as_frame(planes, subsampling) for planes in frames]
        encoder = av.CodecContext.create(codec, "w")
        encoder.width, encoder.height = pictures[0].width, pictures[0].height
        encoder.pix_fmt, encoder.thread_count = pictures[0].format.name, 1
        encoder.time_base = Fraction(1001, 30000) if subsampling == (4, 1) else Fraction(1, 25)
        encoder.options = _settings(codec, fields, len(chain) == 1, rng)
        for index, picture in enumerate(pictures):
            picture.pts = index
        packets = [packet for picture in (*pictures, None) for packet in encoder.encode(picture)]
        decoder = av.CodecContext.create(encoder.codec.canonical_name, "r")
        decoder.thread_count = 1
        frames = [
            [
                p[:rows, :columns]
                for p, (rows, columns) in zip(pixels.planes_of(f), shapes, strict=True)
            ]
            for packet in (*packets, None)
            for f in decoder.decode(packet)
        ]
    return frames
