"""Writing pictures, with as much as each format can hold."""

import io
import logging
import struct
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import imageio.v3 as iio
import numpy as np

from upscaler.errors import UsageError, unknown
from upscaler.media.images.picture import Picture
from upscaler.picture.frame import Size
from upscaler.picture.samples import normalised, quantised
from upscaler.picture.sizing import STILL_LIMIT
from upscaler.system.safe_output import written_whole

FORMATS = {
    "png": "PNG",
    "jpg": "JPEG",
    "jpeg": "JPEG",
    "tif": "TIFF",
    "tiff": "TIFF",
    "webp": "WebP",
}
_MAX_SIDE = {"JPEG": 65500, "WebP": 16383}
_SETTINGS: dict[str, dict[str, Any]] = {
    "JPEG": {"quality": 95, "subsampling": 0},
    "WebP": {"lossless": True},
}
_PNG_MAGIC = b"\x89PNG\r\n\x1a\n"

log = logging.getLogger("upscaler")


def format_for(path: Path) -> str:
    extension = path.suffix[1:].lower()
    if extension not in FORMATS:
        raise unknown("picture format", extension, FORMATS)
    return FORMATS[extension]


def require_fit(path: Path, size: Size) -> None:
    kind = format_for(path)
    if max(size) > _MAX_SIDE.get(kind, STILL_LIMIT.side):
        raise UsageError(
            f"{kind} holds at most {_MAX_SIDE[kind]} pixels a side, not {size}; write PNG or TIFF"
        )


def _fitted(picture: Picture, kind: str, path: Path) -> Picture:
    """Gives up what the format cannot hold, and says so."""
    if picture.cmyk and kind not in ("JPEG", "TIFF"):
        log.warning("%s: %s cannot hold CMYK, so it is converted to RGB", path, kind)
        picture = picture.without_cmyk()
    samples = picture.samples
    if picture.has_alpha and kind == "JPEG":
        log.warning("%s: JPEG cannot hold alpha, so the picture is laid on white", path)
        colour, cover = normalised(samples[..., :-1]), normalised(samples[..., -1:])
        white = 0 if picture.cmyk else 1
        samples = quantised(colour * cover + white * (1 - cover), samples.dtype)
    deepest = np.dtype({"TIFF": np.float32, "PNG": np.uint16}.get(kind, np.uint8))
    if samples.itemsize > deepest.itemsize:
        if samples.dtype.kind == "f" and not -0.5 < samples.min() <= samples.max() < 1.5:
            log.warning("%s: values outside 0 to 1 are clipped", path)
        log.warning(
            "%s: %s holds only %d bits a sample; TIFF would keep them all",
            path,
            kind,
            8 * deepest.itemsize,
        )
        samples = quantised(normalised(samples), deepest)
    return replace(picture, samples=samples)


def _png_chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def _deep_png(picture: Picture) -> bytes:
    """Pillow writes 16 bits only as plain grey."""
    height, width, channels = picture.samples.shape
    rows = np.ascontiguousarray(picture.samples, ">u2").view(np.uint8).reshape(height, -1)
    # Each row is stored as its difference from the one above.
    filtered = np.c_[
        np.full(height, 2, np.uint8), np.diff(rows, axis=0, prepend=np.zeros_like(rows[:1]))
    ]
    data = zlib.compress(filtered.tobytes())
    chunks = [(b"IHDR", struct.pack(">IIBB3x", width, height, 16, (0, 4, 2, 6)[channels - 1]))]
    chunks += (
        [(b"iCCP", b"profile\0\0" + zlib.compress(picture.profile))] if picture.profile else []
    )
    chunks += [(b"IDAT", data[at : at + 2**24]) for at in range(0, len(data), 2**24)]
    return _PNG_MAGIC + b"".join(_png_chunk(*chunk) for chunk in (*chunks, (b"IEND", b"")))


def _encode(file: Any, picture: Picture, kind: str) -> None:
    samples = picture.samples[..., 0] if picture.samples.shape[2] == 1 else picture.samples
    if kind == "TIFF":
        import tifffile

        photometric = {"grey": "minisblack", "rgb": "rgb", "cmyk": "separated"}[picture.model]
        extras: Any = ["unassalpha"] if picture.has_alpha else None
        planar = "contig" if samples.ndim == 3 else None
        tifffile.imwrite(
            file,
            samples,
            photometric=photometric,
            planarconfig=planar,
            extrasamples=extras,
            iccprofile=picture.profile,
            compression="zlib",
            metadata=None,
        )
    elif samples.dtype == np.uint16:
        file.write(_deep_png(picture))
    else:
        mode = "CMYK" if picture.cmyk else None
        extension = f".{kind.lower()}"
        iio.imwrite(
            file,
            samples,
            plugin="pillow",
            extension=extension,
            mode=mode,
            is_batch=False,
            icc_profile=picture.profile,
            **_SETTINGS.get(kind, {}),
        )


def write_picture(path: Path, picture: Picture, overwrite: bool) -> None:
    kind = format_for(path)
    with written_whole(path, overwrite) as draft, draft.open("wb") as file:
        _encode(file, _fitted(picture, kind, path), kind)


def png_bytes(rgb: np.ndarray) -> bytes:
    file = io.BytesIO()
    _encode(file, Picture(rgb), "PNG")
    return file.getvalue()
