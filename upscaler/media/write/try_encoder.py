"""A few frames through an encoder and back."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import av
import numpy as np

from upscaler.media import pixels
from upscaler.media.write.encode_video import Encoder, EncoderError, OutputFrame, OutputFrameRing
from upscaler.media.write.plan_encoding import VideoEncoding, encoder_settings, pixel_format_for
from upscaler.options.encoder import EncoderOptions
from upscaler.picture.frame import Frame, Planes
from upscaler.picture.time import SECOND

RATE = 25
BIT_RATE = "4M"


def through_encoder(name: str, frames: Sequence[Frame]) -> list[Planes]:
    """With our quality and speed settings, since those differ most between makes.

    Intel Macs take no quality, so an encoder that refuses it is given a bit rate.
    """
    try:
        return _round_trip(name, frames, EncoderOptions(crf=18, preset="veryfast"))
    except EncoderError as refusal:
        try:
            return _round_trip(name, frames, EncoderOptions(encoder_options={"b": BIT_RATE}))
        except EncoderError:
            raise refusal from None


def _round_trip(name: str, frames: Sequence[Frame], options: EncoderOptions) -> list[Planes]:
    format, codec = frames[0].format, av.Codec(name, "w")
    encoding = VideoEncoding(
        encoder=name,
        pixel_format=pixel_format_for(codec, format.layout, None),
        format=format,
        siting="left",
        rate=Fraction(RATE),
        constant_rate=False,
        global_header=False,
        settings=encoder_settings(options, name),
        threads=1,
    )

    def output_frames() -> Iterator[OutputFrame]:
        ring = OutputFrameRing(format, len(frames))
        for index, frame in enumerate(frames):
            output_frame = ring.take(index * SECOND // RATE, SECOND // RATE)
            for target, plane in zip(output_frame.planes, frame.planes, strict=True):
                np.copyto(target, plane)
            yield output_frame

    kind = codec.canonical_name
    decoder = av.CodecContext.create("libdav1d" if kind == "av1" else kind, "r")
    assert isinstance(decoder, av.VideoCodecContext)
    packets = [*Encoder(encoding).packets(output_frames()), None]
    return [pixels.planes_of(pixels.planar(f)) for p in packets for f in decoder.decode(p)]
