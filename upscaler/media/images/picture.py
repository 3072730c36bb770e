"""A still picture with what is needed to interpret it."""

import io
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np
from PIL import Image, ImageCms

from upscaler.picture.samples import normalised, quantised


@dataclass(frozen=True)
class Picture:
    """A still picture's samples and colour profile."""

    samples: np.ndarray
    """Height by width by channels, upright."""
    cmyk: bool = False
    profile: bytes | None = None
    pixel_aspect: Fraction = Fraction(1)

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
