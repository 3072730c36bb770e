"""Still pictures in and out of files."""

import io
import logging
import struct
import warnings
import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import av
import imageio.v3 as iio
import numpy as np
from PIL import Image, ImageCms

from upscaler.errors import UpscalerError, UsageError, unknown
from upscaler.outputs import written_whole
from upscaler.picture.frame import Size
from upscaler.picture.orientation import Orientation
from upscaler.picture.samples import normalised, quantised
from upscaler.picture.sizing import STILL_LIMIT

FORMATS = {
    "png": "PNG",
    "jpg": "JPEG",
    "jpeg": "JPEG",
    "tif": "TIFF",
    "tiff": "TIFF",
    "webp": "WebP",
}
READABLE = {*FORMATS, "bmp", "gif", "pgm", "ppm"}
_LONGEST_SIDE = {"JPEG": 65500, "WebP": 16383}
_TIFF_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_PNG_MAGIC, _PNG_HEADER_END = b"\x89PNG", 33
_ORIENTATION, _ICC_PROFILE = 274, 34675

log = logging.getLogger("upscaler")
# Our own limit is checked before anything is decoded.
Image.MAX_IMAGE_PIXELS = None


@dataclass(frozen=True)
class Picture:
    samples: np.ndarray
    """Height by width by channels, upright."""
    cmyk: bool = False
    profile: bytes | None = None

    @property
    def model(self) -> Literal["grey", "rgb", "cmyk"]:
        return "cmyk" if self.cmyk else "rgb" if self.samples.shape[2] > 2 else "grey"

    @property
    def has_alpha(self) -> bool:
        return self.samples.shape[2] in ((5,) if self.cmyk else (2, 4))

    def without_cmyk(self) -> "Picture":
        if not self.cmyk:
            return self
        inks = quantised(normalised(self.samples[..., :4]), np.dtype(np.uint8))
        image: Any = Image.frombytes("CMYK", inks.shape[1::-1], inks.tobytes())
        with suppress(ImageCms.PyCMSError, OSError):
            if self.profile:
                image = ImageCms.profileToProfile(
                    image,
                    io.BytesIO(self.profile),
                    ImageCms.createProfile("sRGB"),
                    outputMode="RGB",
                )
        return Picture(np.asarray(image.convert("RGB")))


def _require_size(width: int, height: int) -> None:
    if complaint := STILL_LIMIT.complaint(Size(width, height)):
        raise UpscalerError(complaint)


def _read_tiff(path: Path) -> tuple[Picture, int, int] | None:
    """For the samples that Pillow would narrow to 8 bits; None for all others."""
    import tifffile

    with tifffile.TiffFile(path) as file:
        page: Any = file.pages.first
        _require_size(page.imagewidth, page.imagelength)
        if page.bitspersample <= 8:
            return None
        try:
            samples = np.atleast_3d(
                np.moveaxis(page.asarray(), 0, -1) if page.axes[0] == "S" else page.asarray()
            )
        except (ValueError, KeyError, ImportError):
            # tifffile needs another package for LZW.
            samples = _decoded_by_ffmpeg(path)
        if samples.dtype.kind == "i" or samples.shape[2] > 5:
            raise UpscalerError("TIFF with signed samples or over five channels is not supported")
        if samples.dtype.kind == "f" or samples.itemsize > 2:
            samples = normalised(samples)
        elif page.bitspersample < 16:
            samples = quantised(samples / (2**page.bitspersample - 1), samples.dtype)
        if page.photometric == 0:
            samples = quantised(1 - normalised(samples), samples.dtype)
        if page.extrasamples[:1] == (1,):
            shares = normalised(samples)
            shares[..., :-1] /= np.maximum(shares[..., -1:], 1e-6)
            samples = quantised(shares, samples.dtype)
        picture = Picture(samples, page.photometric == 5, page.tags.valueof(_ICC_PROFILE))
        return picture, int(page.tags.valueof(_ORIENTATION, 1)), len(file.pages)


def _decoded_by_ffmpeg(path: Path) -> np.ndarray:
    with path.open("rb") as file, av.open(file, "r") as container:
        frame = next(container.decode(video=0))
    channels = len(frame.format.components)
    if channels == 1:
        return np.atleast_3d(frame.to_ndarray(format="gray16le"))
    if channels == 2:
        order = ">" if frame.format.is_big_endian else "<"
        rows = np.frombuffer(frame.planes[0], f"{order}u2").reshape(frame.height, -1)
        return rows[:, : 2 * frame.width].reshape(frame.height, -1, 2).astype(np.uint16)
    return frame.to_ndarray(format="rgb48le" if channels == 3 else "rgba64le")


def _read_common(path: Path, deep_png: bool) -> tuple[Picture, int, int]:
    with Image.open(path) as image:
        _require_size(*image.size)
        profile, frames = image.info.get("icc_profile"), getattr(image, "n_frames", 1)
        # Pillow turns a TIFF upright by itself.
        turn = 1 if image.format == "TIFF" else image.getexif().get(_ORIENTATION, 1)
        mode: str | None = (
            "L" if image.mode in ("1", "L", "LA", "La") else "RGB"
        ) + "A" * image.has_transparency_data
        if image.mode == "CMYK" or image.mode[0] in "IF":
            mode = None
        cmyk = image.mode == "CMYK"
    if deep_png:
        return Picture(_decoded_by_ffmpeg(path), False, profile), turn, frames
    with path.open("rb") as file:
        samples = iio.imread(file, plugin="pillow", index=0, mode=mode)
    return (
        Picture(
            np.atleast_3d(samples.astype(np.uint16) if samples.dtype.kind == "i" else samples),
            cmyk,
            profile,
        ),
        turn,
        frames,
    )


def read_picture(path: Path) -> Picture:
    with path.open("rb") as file:
        head = file.read(_PNG_HEADER_END)
    try:
        with warnings.catch_warnings(action="ignore"):
            deep_png = head.startswith(_PNG_MAGIC) and head[24:25] == b"\x10"
            picture, turn, frames = (
                head.startswith(_TIFF_MAGIC) and _read_tiff(path)
            ) or _read_common(path, deep_png)
    except (UpscalerError, MemoryError):
        raise
    except Image.UnidentifiedImageError as error:
        raise UpscalerError(
            "not a picture that can be read; for video use `upscaler transcode`"
        ) from error
    except Exception as error:  # Decoders let many kinds of error out of a damaged file.
        raise UpscalerError(f"the picture is damaged ({error})") from error
    if frames > 1:
        log.warning("%s: only the first of its %d frames is used", path, frames)
    return replace(picture, samples=Orientation.from_exif(turn).of_array(picture.samples))


def format_for(path: Path) -> str:
    extension = path.suffix[1:].lower()
    if extension not in FORMATS:
        raise unknown("picture format", extension, FORMATS)
    return FORMATS[extension]


def require_fit(path: Path, size: Size) -> None:
    kind = format_for(path)
    if max(size) > _LONGEST_SIDE.get(kind, STILL_LIMIT.side):
        raise UsageError(
            f"{kind} holds at most {_LONGEST_SIDE[kind]} pixels a side, not {size}; write PNG or TIFF"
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
        samples = quantised(colour * cover + (1 - cover) * (not picture.cmyk), samples.dtype)
    deepest = np.dtype({"TIFF": np.float32, "PNG": np.uint16}.get(kind, np.uint8))
    if samples.itemsize > deepest.itemsize:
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
    return (
        _PNG_MAGIC
        + b"\r\n\x1a\n"
        + b"".join(_png_chunk(*chunk) for chunk in (*chunks, (b"IEND", b"")))
    )


def _encode(file: Any, picture: Picture, kind: str) -> None:
    samples = picture.samples[..., 0] if picture.samples.shape[2] == 1 else picture.samples
    if kind == "TIFF":
        import tifffile

        photometric = {"grey": "minisblack", "rgb": "rgb", "cmyk": "separated"}[picture.model]
        extras: Any = ["unassalpha"] * picture.has_alpha or None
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
        settings: dict[str, Any] = {
            "JPEG": {"quality": 95, "subsampling": 0},
            "WebP": {"lossless": True},
        }.get(kind, {})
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
            **settings,
        )


def write_picture(path: Path, picture: Picture, overwrite: bool) -> None:
    kind = format_for(path)
    with written_whole(path, overwrite) as draft, draft.open("wb") as file:
        _encode(file, _fitted(picture, kind, path), kind)


def png_bytes(rgb: np.ndarray) -> bytes:
    file = io.BytesIO()
    _encode(file, Picture(rgb), "PNG")
    return file.getvalue()
