"""`--crf` and `--preset` in the words of each make of hardware encoder."""

from collections.abc import Callable
from dataclasses import dataclass

import av

EncoderSettings = dict[str, str]
CODECS = "h264", "hevc", "av1"
_HIGHEST_QUANTISER = 51
# FFmpeg's unit of global_quality, when the flag qscale is set.
_QP_TO_LAMBDA = 118


@dataclass(frozen=True)
class Vendor:
    """How one make of hardware encoder takes a quality and a speed."""

    quality: Callable[[str, float], EncoderSettings]
    """From the codec and the crf."""
    speed_option: str = ""
    speeds: str = ""
    """For each of x264's presets, from ultrafast on."""


def highest_crf(codec: str) -> int:
    """As for the software encoder of the same codec."""
    return 63 if codec in ("av1", "vp9") else _HIGHEST_QUANTISER


def _rescaled(codec: str, crf: float, highest: int) -> int:
    return round(crf * highest / highest_crf(codec))


def _nvidia(_codec: str, crf: float) -> EncoderSettings:
    # Zero would mean no target at all.
    return {"cq": f"{max(crf, 1):g}"}


def _intel(codec: str, crf: float) -> EncoderSettings:
    return {"global_quality": str(max(_rescaled(codec, crf, _HIGHEST_QUANTISER), 1))}


def _amd(codec: str, crf: float) -> EncoderSettings:
    quantiser = _rescaled(codec, crf, 255 if codec == "av1" else _HIGHEST_QUANTISER)
    kinds = "ip" if codec == "hevc" else "ipb"
    return {"rc": "cqp"} | {f"qp_{kind}": str(quantiser) for kind in kinds}


def _percent(codec: str, crf: float) -> int:
    return max(100 - _rescaled(codec, crf, 100), 1)


def _apple(codec: str, crf: float) -> EncoderSettings:
    return {"flags": "+qscale", "global_quality": str(_percent(codec, crf) * _QP_TO_LAMBDA)}


def _windows(codec: str, crf: float) -> EncoderSettings:
    return {"rate_control": "quality", "quality": str(_percent(codec, crf))}


VENDORS = {
    # NVENC's own fast, medium and slow are its p1, p4 and p7.
    "nvenc": Vendor(_nvidia, "preset", "p1 p1 p1 p1 fast medium slow p7 p7"),
    "qsv": Vendor(
        _intel, "preset", "veryfast veryfast veryfast faster fast medium slow slower veryslow"
    ),
    "amf": Vendor(
        _amd, "preset", "speed speed speed speed balanced balanced quality quality quality"
    ),
    "videotoolbox": Vendor(_apple, "prio_speed", "1 1 1 1 0 0 0 0 0"),
    "mf": Vendor(_windows),
}


def vendor_of(encoder: str) -> Vendor | None:
    return VENDORS.get(encoder.partition("_")[2])


def encoders() -> list[str]:
    """Those that this FFmpeg was built with, whatever the machine has.

    Media Foundation's are left out, since by default they are Windows' own software.
    """
    names = (f"{codec}_{vendor}" for vendor in VENDORS if vendor != "mf" for codec in CODECS)
    return [name for name in names if name in av.codecs_available and _encodes(name)]


def _encodes(name: str) -> bool:
    try:
        av.Codec(name, "w")
    except ValueError:
        return False
    return True
