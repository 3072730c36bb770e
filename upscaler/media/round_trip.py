"""Frames through an encoder and its decoder, for scoring and for training."""

from collections.abc import Sequence
from fractions import Fraction

import av

from upscaler.media import pixels
from upscaler.picture.frame import PixelFormat, Planes


def as_av_frame(planes: Planes, subsampling: tuple[int, int] = (2, 2)) -> av.VideoFrame:
    """Copy 8-bit YCbCr planes into one of FFmpeg's frames. Missing chroma is neutral."""
    height, width = planes[0].shape
    frame = av.VideoFrame(width, height, pixels.format_name(PixelFormat("yuv", 8, subsampling)))
    for target, plane in zip(pixels.planes_of(frame), [*planes, 128, 128], strict=False):
        target[:] = plane
    return frame


def round_trip(
    frames: Sequence[Planes],
    codec: str,
    settings: dict[str, str],
    subsampling: tuple[int, int] = (2, 2),
    rate: Fraction = Fraction(24),
) -> list[Planes]:
    """Encode 8-bit YCbCr frames and decode them again."""
    pictures = [as_av_frame(planes, subsampling) for planes in frames]
    encoder = av.CodecContext.create(codec, "w")
    assert isinstance(encoder, av.VideoCodecContext)
    encoder.width, encoder.height = pictures[0].width, pictures[0].height
    encoder.pix_fmt = pictures[0].format.name
    encoder.time_base = 1 / rate
    encoder.thread_count = 1
    encoder.options = dict(settings)
    for index, picture in enumerate(pictures):
        picture.pts = index
    packets = [packet for picture in (*pictures, None) for packet in encoder.encode(picture)]
    decoder = av.CodecContext.create(encoder.codec.canonical_name, "r")
    assert isinstance(decoder, av.VideoCodecContext)
    decoder.thread_count = 1
    return [pixels.planes_of(f) for packet in (*packets, None) for f in decoder.decode(packet)]
