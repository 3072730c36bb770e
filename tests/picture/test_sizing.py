from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from upscaler import UpscalerError
from upscaler.picture.colour import BT709, SMPTE170M, Colour, conversion
from upscaler.picture.frame import Format, PixelFormat, Size
from upscaler.picture.orientation import Orientation
from upscaler.picture.sizing import output_size, parse_aspect, parse_size, place
from upscaler.picture.time import SECOND, parse_time


def picture(width, height, pixel_aspect="1"):
    return Format(
        Size(width, height), PixelFormat("yuv", 8, (2, 2)), pixel_aspect=Fraction(pixel_aspect)
    )


@pytest.mark.parametrize(
    ("source", "box", "scale", "expected"),
    [
        (picture(720, 480, "32/27"), None, None, (1920, 1080)),
        (picture(720, 480, "8/9"), None, None, (1440, 1080)),
        (picture(720, 576, "64/45"), "720p", None, (1280, 720)),
        (picture(720, 480), "1620x1080", None, (1620, 1080)),
        (picture(720, 480, "32/27"), None, 1, (854, 480)),
        (picture(720, 1280), None, None, (720, 1280)),
        (picture(3840, 2160), None, None, (3840, 2160)),
        (picture(3840, 2160), "1080p", None, (1920, 1080)),
        (picture(1440, 1080, "4/3"), None, None, (1920, 1080)),
    ],
)
def test_output_size(source, box, scale, expected):
    assert output_size(source, box and parse_size(box), scale, "contain") == expected


@given(st.integers(16, 2000), st.integers(16, 2000), st.sampled_from(["1", "8/9", "64/45"]))
def test_a_canvas_made_for_a_picture_is_even_and_filled_by_it(width, height, pixel_aspect):
    source = picture(width, height, pixel_aspect)
    canvas = output_size(source, None, None, "contain")
    assert canvas.width % 2 == canvas.height % 2 == 0
    assert canvas.width >= width - 1
    assert canvas.height >= height - 1
    assert place(source, canvas, "contain").grid.target == canvas


@pytest.mark.parametrize(
    ("text", "seconds"), [("90", 90), ("1:30.5", 90.5), ("2:00:01", 7201), (0.25, 0.25)]
)
def test_times(text, seconds):
    assert parse_time(text) == seconds * SECOND


@pytest.mark.parametrize("parse", [parse_time, parse_size, parse_aspect])
@pytest.mark.parametrize("text", ["", "-1", "1e9", "nan", "0x0", "1:0x", "٣"])
def test_nonsense_is_refused(parse, text):
    with pytest.raises(UpscalerError, match="is not a"):
        parse(text)


def test_bt601_red_becomes_bt709_red():
    matrix = conversion(Colour(SMPTE170M), 8, Colour(BT709), 8)
    np.testing.assert_allclose(matrix @ [81.481, 90.203, 240, 1], [62.559, 102.336, 240], atol=0.01)


def test_mirroring_moves_left_sited_chroma_to_the_right():
    assert Orientation(flip_x=True).of_format(picture(8, 4)).siting == (1, 0)
