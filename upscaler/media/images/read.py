"""Reading pictures at their full depth, upright."""

import logging
import warnings
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import imageio.v3 as iio
import numpy as np
from PIL import Image

from upscaler.errors import UpscalerError
from upscaler.media.images.picture import Picture
from upscaler.picture.frame import Size
from upscaler.picture.orientation import Orientation
from upscaler.picture.samples import normalised, quantised
from upscaler.picture.sizing import STILL_LIMIT

READABLE = {"png", "jpg", "jpeg", "tif", "tiff", "webp", "bmp", "gif", "pbm", "pgm", "ppm", "pnm"}
_TIFF_MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_PNG_MAGIC, _PNG_HEADER_END = b"\x89PNG", 33
# Densities that are nearer differ by rounding, and those further apart are not meant.
MIN_STRETCH, MAX_STRETCH = 1.01, 4
_SCREEN_SHAPES, SCREEN_TOLERANCE = (Fraction(4, 3), Fraction(16, 9)), 0.03
_ORIENTATION, _ICC_PROFILE = 274, 34675

log = logging.getLogger("upscaler")
# Our own limit is checked before anything is decoded.
Image.MAX_IMAGE_PIXELS = None


def _require_size(width: int, height: int) -> None:
    if problem := STILL_LIMIT.problem(Size(width, height)):
        raise UpscalerError(problem)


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
        rows = np.frombuffer(bytes(frame.planes[0]), f"{order}u2").reshape(frame.height, -1)
        return rows[:, : 2 * frame.width].reshape(frame.height, -1, 2).astype(np.uint16)
    return frame.to_ndarray(format="rgb48le" if channels == 3 else "rgba64le")


def _read_common(path: Path, deep: bool) -> tuple[Picture, int, int]:
    with Image.open(path) as image:
        _require_size(*image.size)
        profile, frames = image.info.get("icc_profile"), getattr(image, "n_frames", 1)
        # Pillow turns a TIFF upright by itself.
        turn = 1 if image.format == "TIFF" else image.getexif().get(_ORIENTATION, 1)
        mode: str | None = ("L" if image.mode in ("1", "L", "LA", "La") else "RGB") + (
            "A" if image.has_transparency_data else ""
        )
        if image.mode == "CMYK" or image.mode[0] in "IF":
            mode = None
        cmyk = image.mode == "CMYK"
    if deep:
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


def _pixel_aspect(path: Path) -> Fraction:
    """From the densities across and down, with or without a unit."""
    with suppress(Exception), warnings.catch_warnings(action="ignore"), Image.open(path) as image:
        info = image.info
        stated = (
            info[key] for key in ("aspect", "jfif_density", "dpi", "resolution") if key in info
        )
        across, down = map(float, next(stated))
        aspect = Fraction(down / across).limit_denominator(1000)
        if MIN_STRETCH < max(aspect, 1 / aspect) <= MAX_STRETCH:
            # FFmpeg, which grabs most such frames, writes the two numbers the wrong way round.
            has_unit = "aspect" not in info and info.get("jfif_unit") != 0
            shape = Fraction(*image.size) / aspect
            is_screen = any(abs(shape / each - 1) < SCREEN_TOLERANCE for each in _SCREEN_SHAPES)
            return 1 / aspect if is_screen and not has_unit else aspect
    return Fraction(1)


def read_picture(path: Path) -> Picture:
    with path.open("rb") as file:
        head = file.read(_PNG_HEADER_END)
    try:
        with warnings.catch_warnings(action="ignore"):
            deep = head.startswith(_PNG_MAGIC) and head[24:25] == b"\x10"
            deep = deep or (head.startswith(b"P6") and b"65535" in head.split()[3:4])
            picture, turn, frames = (
                head.startswith(_TIFF_MAGIC) and _read_tiff(path)
            ) or _read_common(path, deep)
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
    orientation, aspect = Orientation.from_exif(turn), _pixel_aspect(path)
    samples = orientation.of_array(picture.samples)
    return replace(
        picture, samples=samples, pixel_aspect=1 / aspect if orientation.transpose else aspect
    )
