"""Uncompressed YUV4MPEG2, for piping into other programs."""

from collections.abc import Iterable
from typing import BinaryIO

import numpy as np

from upscaler.media import pixels
from upscaler.media.write.encode_video import OutputFrame
from upscaler.media.write.plan_encoding import VideoEncoding
from upscaler.system.host import write_together

_SITED_420 = {"left": "420mpeg2", "center": "420jpeg", "topleft": "420paldv"}


def write_y4m(
    file: BinaryIO, encoding: VideoEncoding, output_frames: Iterable[OutputFrame]
) -> None:
    (width, height), layout, rate = encoding.format.size, encoding.format.layout, encoding.rate
    name = pixels.format_name(layout).removeprefix("yuv").removesuffix("le").removesuffix("p")
    if name == "420":
        name = _SITED_420.get(encoding.siting, name)
    span = "FULL" if encoding.format.colour.full_range else "LIMITED"
    file.write(
        f"YUV4MPEG2 W{width} H{height} F{rate.numerator}:{rate.denominator} Ip A1:1 "
        f"C{name.replace('gray', 'mono')} XCOLORRANGE={span}\n".encode()
    )
    file.flush()
    for output_frame in output_frames:
        planes = (np.ascontiguousarray(plane).data.cast("B") for plane in output_frame.planes)
        write_together(file, [memoryview(b"FRAME\n"), *planes])
