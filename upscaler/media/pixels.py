"""FFmpeg's frames and pixel formats as our planes and layouts."""

from functools import cache, lru_cache

import av
import numpy as np
from av.video.reformatter import Interpolation

from upscaler.picture.colour import BT709, RGB, Colour, guess_colour
from upscaler.picture.frame import Family, PixelFormat, Planes

SITINGS = {"left": (0, 1), "center": (1, 1), "topleft": (0, 0), "top": (1, 0)}
"""Whether chroma lies midway between the luma samples it covers, across and down."""

_CHROMA_NAMES = {
    (1, 1): "444",
    (2, 1): "422",
    (2, 2): "420",
    (4, 1): "411",
    (4, 4): "410",
    (1, 2): "440",
}
_DEPTHS = (8, 9, 10, 12, 14, 16)
_JPEG_RANGE, _MPEG_RANGE = 2, 1


def siting_of(name: str, layout: PixelFormat) -> tuple[float, float]:
    (midway_x, midway_y), (step_x, step_y) = SITINGS[name], layout.subsampling
    return midway_x * (step_x - 1) / 2, midway_y * (step_y - 1) / 2


def format_name(layout: PixelFormat) -> str:
    alpha = "a" if layout.alpha else ""
    chroma = _CHROMA_NAMES.get(layout.subsampling)
    stem = {"grey": "gray", "rgb": f"gbr{alpha}p", "yuv": f"yuv{alpha}{chroma}p"}[layout.family]
    return stem if layout.depth == 8 else f"{stem}{layout.depth}le"


def _exists(layout: PixelFormat) -> bool:
    try:
        av.VideoFormat(format_name(layout))
    except ValueError:
        return False
    return True


@cache
def layout_of(name: str) -> PixelFormat:
    """The planar layout that holds this pixel format without loss."""
    described = av.VideoFormat(name, 16, 16)
    components = described.components
    alpha = described.has_palette or len(components) in (2, 4)
    family: Family = "yuv" if len(components) > 1 else "grey"
    if described.is_rgb or described.has_palette or name.startswith("xyz"):
        family = "rgb"
    subsampling = 16 // described.chroma_width(16), 16 // described.chroma_height(16)
    bits = min(max(component.bits for component in components), 16)
    layouts = (PixelFormat(family, depth, subsampling, alpha) for depth in _DEPTHS if depth >= bits)
    return next(filter(_exists, layouts), PixelFormat(family, 16, (1, 1), alpha))


def layout_of_frame(frame: av.VideoFrame) -> PixelFormat:
    layout = layout_of(frame.format.name)
    if frame.format.has_palette and min(bytes(frame.planes[1])[3::4]) == 255:
        return PixelFormat("rgb")
    return layout


def planar(frame: av.VideoFrame) -> av.VideoFrame:
    name = format_name(layout_of_frame(frame))
    if frame.format.name.replace("yuvj", "yuv") == name:
        return frame
    # The same range on both sides makes this a pure repacking.
    same = frame.color_range or (_JPEG_RANGE if colour_of(frame).full_range else _MPEG_RANGE)
    return frame.reformat(format=name, src_color_range=same, dst_color_range=same)


def as_yuv(frame: av.VideoFrame) -> av.VideoFrame:
    """An RGB frame as limited-range BT.709."""
    layout = layout_of(frame.format.name)
    name = format_name(PixelFormat("yuv", 8 if layout.depth == 8 else 16, alpha=layout.alpha))
    converted = frame.reformat(format=name, dst_colorspace="ITU709", dst_color_range=_MPEG_RANGE)
    converted.colorspace, converted.color_range = BT709, _MPEG_RANGE
    return converted


def as_rgb(frame: av.VideoFrame, deep: bool = False, alpha: bool = False) -> np.ndarray:
    """In 8 bits, or 16 if `deep`, by the frame's own tags."""
    name = (("rgb24", "rgba"), ("rgb48le", "rgba64le"))[deep][alpha]
    careful = Interpolation.BICUBIC | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT
    return frame.reformat(format=name, interpolation=careful).to_ndarray().copy()


def colour_of(frame: av.VideoFrame) -> Colour:
    tags = frame.colorspace, frame.color_primaries, frame.color_trc, frame.color_range
    return _colour(frame.format.name, frame.width, frame.height, *tags)


@lru_cache
def _colour(
    name: str, width: int, height: int, matrix: int, primaries: int, transfer: int, span: int
) -> Colour:
    family = layout_of(name).family
    full_by_nature = family != "yuv" or name.startswith("yuvj")
    full = span == _JPEG_RANGE or (full_by_nature and span != _MPEG_RANGE)
    tags = Colour(matrix if family == "yuv" else BT709, primaries, transfer, full)
    colour = guess_colour(tags, width, height)
    return Colour(RGB, colour.primaries, colour.transfer, True) if family == "rgb" else colour


def tag(target: av.VideoFrame | av.VideoCodecContext, colour: Colour) -> None:
    target.colorspace, target.color_primaries = colour.matrix, colour.primaries
    target.color_trc = colour.transfer
    target.color_range = _JPEG_RANGE if colour.full_range else _MPEG_RANGE


def planes_of(frame: av.VideoFrame) -> Planes:
    """Views of a planar frame's samples, without the rows' padding."""
    layout = layout_of(frame.format.name)
    planes = []
    for plane in frame.planes:
        if plane.line_size < 0:
            return planes_of(_top_down(frame))
        shape, strides = (plane.height, plane.width), (plane.line_size, layout.dtype.itemsize)
        planes.append(np.ndarray(shape, layout.dtype, plane, 0, strides))  # type: ignore[arg-type]
    if layout.family == "rgb":
        planes[:3] = planes[2], planes[0], planes[1]
    return planes


def _top_down(frame: av.VideoFrame) -> av.VideoFrame:
    graph = av.filter.Graph()
    source = graph.add(
        "buffer",
        video_size=f"{frame.width}x{frame.height}",
        pix_fmt=frame.format.name,
        time_base="1",
    )
    graph.link_nodes(source, graph.add("copy"), graph.add("buffersink")).configure()
    graph.vpush(frame)
    return graph.vpull()
