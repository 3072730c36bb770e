"""Choosing a video encoder, its pixel format and its settings."""

import io
from dataclasses import dataclass, replace
from fractions import Fraction

import av
import numpy as np

from upscaler.errors import UsageError, about_option, unknown
from upscaler.media import pixels
from upscaler.media.read.source import Source
from upscaler.media.write import hardware
from upscaler.media.write.containers import CONTAINERS, Y4M, Container
from upscaler.options.encoder import EncoderOptions
from upscaler.picture.colour import BT709, is_hd
from upscaler.picture.frame import Format, PixelFormat, Size

ENCODERS = {
    "h264": "libx264",
    "hevc": "libx265",
    "av1": "libsvtav1",
    "vp9": "libvpx-vp9",
    "ffv1": "ffv1",
    "prores": "prores_ks",
}
PRESETS = "ultrafast superfast veryfast faster fast medium slow slower veryslow".split()  # noqa: SIM905
_DEFAULTS = {
    "libx264": {"crf": "18"},
    "libx265": {"crf": "20"},
    "libsvtav1": {"crf": "28"},
    "libvpx-vp9": {"crf": "24", "row-mt": "1", "cpu-used": "3"},
    "ffv1": {"level": "3", "g": "1"},
}
# Encoders whose speed is a number: the option, and its value for each of PRESETS.
_SPEEDS = {
    "libsvtav1": ("preset", "12 11 10 9 8 7 5 4 3"),
    "libvpx-vp9": ("cpu-used", "8 7 5 4 3 2 1 1 0"),
}
_HIGHEST_CRF = {"libx264": 51, "libx265": 51, "libsvtav1": 63, "libvpx-vp9": 63}
# Made for playing: many players take them only as 4:2:0 of 8 or 10 bits.
_DELIVERY = {"h264", "hevc", "av1", "vp9", "vp8", "mpeg4", "mpeg2video", "mpeg1video"}
_LIMITED_RANGE_ONLY = {"mpeg4", "mpeg2video", "mpeg1video", "prores"}
_CONSTANT_RATE = {"mpeg4", "mpeg2video", "mpeg1video"}
_RATE_SETTINGS = {"b", "qp", "qp_i", "cq", "crf", "global_quality"}
_STATES_SITING = {"libx264", "libx265", "ffv1", "rawvideo"}
_Y4M_FORMATS = [
    stem + depth
    for stem in ("yuv420p", "yuv422p", "yuv444p", "gray")
    for depth in ("", "10le", "12le", "16le")
]


@about_option("codec")
def encoder_for(asked: EncoderOptions, container: Container) -> av.Codec:
    """Find the encoder, and check that the container can hold what it makes."""
    name = (asked.codec or container.video).lower()
    name = ENCODERS.get("hevc" if name == "h265" else name, name)
    try:
        codec = av.Codec(name, "w")
    except ValueError:
        raise unknown("codec", asked.codec, ENCODERS) from None
    if codec.type != "video":
        raise UsageError(f"{name} is not a video codec; choose from {', '.join(ENCODERS)}")
    if container == Y4M:
        if (
            name != Y4M.video
            or asked.crf is not None
            or asked.preset
            or set(asked.encoder_options or {}) - {"pix_fmt"}
        ):
            raise UsageError("Y4M is not compressed, so it takes no codec or encoder settings")
    elif not _holds(container, codec):
        able = (extension for extension, each in CONTAINERS.items() if _holds(each, codec))
        advice = next((f"write an .{extension} instead" for extension in able), "choose another")
        raise UsageError(f"{container.name} cannot hold {asked.codec}; {advice}")
    return codec


def encoder_settings(asked: EncoderOptions, name: str) -> dict[str, str]:
    """Put what the user asked for in the encoder's own words."""
    settings: dict[str, str] = {}
    vendor, codec = hardware.vendor_of(name), name.partition("_")[0]
    if asked.crf is not None:
        highest = hardware.highest_crf(codec) if vendor else _HIGHEST_CRF.get(name, 63)
        if not 0 <= asked.crf <= highest:
            raise UsageError(f"--crf must be from 0 to {highest}, not {asked.crf:g}")
        settings |= vendor.quality(codec, asked.crf) if vendor else {"crf": f"{asked.crf:g}"}
    if asked.preset is not None:
        if name in ("libx264", "libx265") and asked.preset not in (*PRESETS, "placebo"):
            with about_option("preset"):
                raise unknown("preset", asked.preset, PRESETS)
        key, speeds = (
            (vendor.speed_option, vendor.speeds) if vendor else _SPEEDS.get(name, ("preset", ""))
        )
        # A name that is not ours is the encoder's own.
        named = dict(zip(PRESETS, speeds.split(), strict=False))
        settings |= {key: named.get(asked.preset, asked.preset)} if key else {}
    return settings | {
        key: str(value) for key, value in (asked.encoder_options or {}).items() if key != "pix_fmt"
    }


def _holds(container: Container, codec: av.Codec) -> bool:
    if container.muxer == "mpegts":
        return codec.canonical_name in ("h264", "hevc", "mpeg2video")
    with av.open(io.BytesIO(), "w", format=container.muxer) as muxer:
        return codec.name in muxer.supported_codecs


@dataclass(frozen=True)
class VideoEncoding:
    """An encoder, with its settings and the format of its frames."""

    encoder: str
    pixel_format: str
    format: Format
    siting: str
    rate: Fraction
    constant_rate: bool
    global_header: bool
    settings: dict[str, str]
    threads: int


def pixel_format_for(codec: av.Codec, source: PixelFormat, asked: str | None) -> str:
    offered = [f.name for f in codec.video_formats or () if f.components and not f.has_palette]
    offered = offered or _Y4M_FORMATS
    if asked is not None:
        if asked not in offered:
            with about_option("encoder_options"):
                raise unknown(f"pix_fmt for {codec.name}", asked, offered)
        return asked
    wanted = source
    if codec.canonical_name in _DELIVERY:
        # Few cards can write 10-bit H.264.
        shallow = source.depth == 8 or (
            codec.canonical_name == "h264" and hardware.vendor_of(codec.name)
        )
        wanted = PixelFormat("yuv", 8 if shallow else 10, (2, 2), source.alpha)

    def misfit(name: str) -> tuple[int, ...]:
        layout = pixels.layout_of(name)
        coarser = [
            new - old for new, old in zip(layout.subsampling, wanted.subsampling, strict=True)
        ]
        return (
            0 if layout.family == wanted.family else 1 if layout.family == "yuv" else 2,
            layout.alpha != wanted.alpha,
            max(wanted.depth - layout.depth, 0),
            max(*coarser, 0),
            layout.depth,
            -sum(coarser),
            name != pixels.format_name(layout),
        )

    return min(offered, key=misfit)


def _hdr_parameters(source: Source, encoder: str) -> list[str]:
    """The mastering display and light levels, which encoders take only as parameters."""
    parameters, svt = [], encoder == "libsvtav1"
    if display := source.picture.side_data.get("MASTERING_DISPLAY_METADATA"):
        numerators, denominators = np.frombuffer(display, np.int32, 20).reshape(10, 2).T
        values = (
            numerators / np.maximum(denominators, 1) * (1 if svt else [50000] * 8 + [10000] * 2)
        )
        r1, r2, g1, g2, b1, b2, w1, w2, low, high = (f"{v:.{4 if svt else 0}f}" for v in values)
        key = "master-display" if encoder == "libx265" else "mastering-display"
        if values.any():
            parameters.append(
                f"{key}=G({g1},{g2})B({b1},{b2})R({r1},{r2})WP({w1},{w2})L({high},{low})"
            )
    if light := source.picture.side_data.get("CONTENT_LIGHT_LEVEL"):
        key = {"libx264": "cll", "libx265": "max-cll"}.get(encoder, "content-light")
        parameters.append("{}={},{}".format(key, *np.frombuffer(light, np.uint32, 2)))
    return parameters


def _settings(
    request: EncoderOptions, source: Source, encoder: str, target: Format
) -> dict[str, str]:
    asked, defaults = encoder_settings(request, encoder), dict(_DEFAULTS.get(encoder, {}))
    if {"b", "qp"} & set(asked):
        defaults.pop("crf", None)
    if encoder == "prores_ks":
        defaults["profile"] = "4444" if target.layout.subsampling == (1, 1) else "hq"
    elif encoder not in _DEFAULTS and request.crf is None and not _RATE_SETTINGS & set(asked):
        # An encoder's own default rate, often 200 kb/s, is useless in HD.
        defaults["b"] = str(6 * target.size.width * target.size.height)
    key = {"libx264": "x264-params", "libx265": "x265-params", "libsvtav1": "svtav1-params"}.get(
        encoder
    )
    if key:
        ours = _hdr_parameters(source, encoder)
        if encoder == "libx265":
            ours.insert(0, "log-level=error")
        if joined := ":".join(filter(None, [*ours, asked.get(key)])):
            asked[key] = joined
    return defaults | asked


def plan_encoding(
    request: EncoderOptions,
    container: Container,
    source: Source,
    picture: Format,
    canvas: Size,
    rate: Fraction,
    threads: int | None,
) -> VideoEncoding:
    codec = encoder_for(request, container)
    kind = codec.canonical_name
    name = pixel_format_for(codec, picture.layout, (request.encoder_options or {}).get("pix_fmt"))
    layout, colour = pixels.layout_of(name), picture.colour
    if layout.family == "rgb" and picture.layout.family != "rgb":
        raise UsageError(f"{codec.name} would need RGB; choose a codec and pix_fmt that hold YCbCr")
    if layout.family != "rgb" and picture.layout.family == "rgb":
        colour = replace(colour, matrix=BT709, full_range=False)
    if is_hd(*canvas):
        colour = colour.for_hd()
    if kind in _LIMITED_RANGE_ONLY or kind == "mjpeg":
        colour = replace(colour, full_range=kind == "mjpeg")
    if kind not in ("ffv1", "rawvideo") and any(map(int.__mod__, canvas, layout.subsampling)):
        raise UsageError(
            f"{kind} needs an even width and height for {layout}, which {canvas} is not; "
            "choose an even size, or --codec ffv1"
        )
    siting = (
        source.picture.siting
        if codec.name in _STATES_SITING
        else "center"
        if kind == "mjpeg"
        else "left"
    )
    target = Format(canvas, layout, colour, pixels.siting_of(siting, layout))
    # Without timestamps, B frames would make the picture late.
    no_reordering = {"bf": "0"} if container.muxer == "avi" else {}
    return VideoEncoding(
        encoder=codec.name,
        pixel_format=name,
        format=target,
        siting=siting,
        rate=rate.limit_denominator(1001),
        constant_rate=container.constant_rate or kind in _CONSTANT_RATE,
        global_header=container.global_header,
        settings=no_reordering | _settings(request, source, codec.name, target),
        threads=threads or 0,
    )
