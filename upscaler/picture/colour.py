"""Colour tags (numbered as in ITU-T H.273) and the matrices they stand for."""

from dataclasses import dataclass, replace

import numpy as np

RGB, BT709, UNSPECIFIED, FCC, BT470BG, SMPTE170M, SMPTE240M, YCGCO, BT2020 = (
    0,
    1,
    2,
    4,
    5,
    6,
    7,
    8,
    9,
)
PQ, HLG = 16, 18
FLOAT = 32
"""The depth of planes whose white is 1, and whose chroma lies around zero."""

# The red and blue shares of luma.
_LUMA_SHARES = {
    BT709: (0.2126, 0.0722),
    FCC: (0.30, 0.11),
    BT470BG: (0.299, 0.114),
    SMPTE170M: (0.299, 0.114),
    SMPTE240M: (0.212, 0.087),
    BT2020: (0.2627, 0.0593),
}
_SD_TAGS = {FCC, BT470BG, SMPTE170M, SMPTE240M}
_NAMES = {RGB: "RGB", BT709: "BT.709", BT470BG: "BT.601", SMPTE170M: "BT.601", BT2020: "BT.2020"}


@dataclass(frozen=True)
class Colour:
    """The tags that say what a picture's samples mean."""

    matrix: int = BT709
    primaries: int = BT709
    transfer: int = BT709
    full_range: bool = False

    @property
    def is_hdr(self) -> bool:
        return self.transfer in (PQ, HLG)

    def for_hd(self) -> "Colour":
        """Players assume BT.709 above SD size, often whatever the tags say."""
        if self.matrix not in _SD_TAGS:
            return self
        primaries, transfer = (
            BT709 if t in _SD_TAGS else t for t in (self.primaries, self.transfer)
        )
        return replace(self, matrix=BT709, primaries=primaries, transfer=transfer)

    def __str__(self) -> str:
        if self.matrix == RGB and not self.is_hdr:
            return "full range"
        name = _NAMES.get(self.matrix, f"matrix {self.matrix}")
        hdr = {PQ: " HDR (PQ)", HLG: " HDR (HLG)"}.get(self.transfer, "")
        return f"{name}{hdr}, {'full' if self.full_range else 'limited'} range"


def is_hd(width: int, height: int) -> bool:
    return width >= 1280 or height > 576


def guess_colour(tags: Colour, width: int, height: int) -> Colour:
    """Fill in what a YCbCr stream left untagged."""
    # Studio PAL with its lines of blanking.
    height = 576 if (width, height) == (720, 608) else height
    sd = BT470BG if height in (288, 576) else SMPTE170M
    by_size = BT709 if is_hd(width, height) else sd
    wide = BT2020 in (tags.matrix, tags.primaries) or tags.is_hdr
    matrix = tags.matrix
    if matrix in (RGB, UNSPECIFIED, 3):
        matrix = BT2020 if wide else by_size
    primaries, transfer = tags.primaries, tags.transfer
    if primaries in (0, UNSPECIFIED, 3):
        primaries = BT2020 if wide else BT709 if matrix == BT709 else by_size
    if transfer in (0, UNSPECIFIED, 3):
        transfer = SMPTE170M if primaries in _SD_TAGS else BT709
    return Colour(matrix, primaries, transfer, tags.full_range)


def luma_range(depth: int, full_range: bool) -> tuple[int, int]:
    """The codes of black and white."""
    if depth == FLOAT:
        return 0, 1
    return (0, 2**depth - 1) if full_range else (16 << (depth - 8), 235 << (depth - 8))


def from_rgb(colour: Colour, depth: int) -> np.ndarray:
    """The 4x4 affine matrix from RGB between 0 and 1 to the three stored codes."""
    black, white = luma_range(depth, colour.full_range)
    affine = np.eye(4)
    if colour.matrix == RGB:
        affine[:3] = np.c_[np.eye(3) * (white - black), [black] * 3]
        return affine
    if colour.matrix == YCGCO:
        rows = np.array([[0.25, 0.5, 0.25], [-0.25, 0.5, -0.25], [0.5, 0, -0.5]])
    else:
        red, blue = _LUMA_SHARES.get(colour.matrix, _LUMA_SHARES[BT2020])
        luma = np.array([red, 1 - red - blue, blue])
        rows = np.array(
            [luma, ([0, 0, 1] - luma) / (2 - 2 * blue), ([1, 0, 0] - luma) / (2 - 2 * red)]
        )
    swing = white if colour.full_range or depth == FLOAT else 224 << (depth - 8)
    affine[:3, :3] = rows * np.array([[white - black], [swing], [swing]])
    neutral = 0 if depth == FLOAT else 1 << (depth - 1)
    affine[:3, 3] = black, neutral, neutral
    return affine


def conversion(source: Colour, source_depth: int, target: Colour, target_depth: int) -> np.ndarray:
    """The 3x4 affine matrix between two codings. Between YCbCr codings chroma ignores luma."""
    return (from_rgb(target, target_depth) @ np.linalg.inv(from_rgb(source, source_depth)))[:3]
