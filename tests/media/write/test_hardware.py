"""No hardware encoder starts here, so their settings are checked against FFmpeg's own tables."""

from fractions import Fraction
from types import SimpleNamespace

import av
import pytest

from tests import tools
from upscaler.media.write import hardware
from upscaler.media.write.encode_video import Encoder
from upscaler.media.write.plan_encoding import PRESETS, encoder_settings, pixel_format_for
from upscaler.options.encoder import EncoderOptions
from upscaler.picture.frame import PixelFormat
from upscaler.picture.time import SECOND


@pytest.mark.parametrize("name", hardware.encoders())
def test_every_setting_is_one_that_the_encoder_has(name):
    supported = av.CodecContext.create(name, "w").supported_options
    options = {option.name: option for option in (*supported.generic, *supported.private)}
    highest = hardware.highest_crf(name.partition("_")[0])
    for crf, preset in zip([0, highest, *range(15, 22)], PRESETS, strict=True):
        settings = encoder_settings(EncoderOptions(crf=crf, preset=preset), name)
        assert len(settings) >= 2
        for key, value in settings.items():
            option, named = options[key], value.lstrip("+")
            assert (
                named in [c.name for c in option.choices]
                or option.min <= float(value) <= option.max
            )


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("hevc_nvenc", {"cq": "20", "preset": "p7"}),
        ("h264_qsv", {"global_quality": "20", "preset": "veryslow"}),
        ("hevc_amf", {"rc": "cqp", "qp_i": "20", "qp_p": "20", "preset": "quality"}),
        ("h264_videotoolbox", {"flags": "+qscale", "global_quality": "7198", "prio_speed": "0"}),
    ],
)
def test_quality_and_speed_in_each_makes_words(name, expected):
    assert encoder_settings(EncoderOptions(crf=20, preset="veryslow"), name) == expected


@pytest.mark.parametrize("name", hardware.encoders())
def test_only_h264_is_kept_to_eight_bits(name):
    chosen = pixel_format_for(av.Codec(name, "w"), PixelFormat("yuv", 10, (2, 2)), None)
    assert av.VideoFormat(chosen).components[0].bits == (8 if name.startswith("h264") else 10)


def test_a_failure_gives_the_logs_cause(tmp_path, capsys):
    source = tools.make(tmp_path / "in.mkv", tools.pattern(0.2))
    for _ in range(2):
        assert tools.upscaler("transcode", source, "-o", tmp_path / "out.mkv", "-e tune=x") == 1
        assert "Error setting preset/tune" in capsys.readouterr().err
    assert av.logging.get_level() is None


def test_times_that_the_encoder_rounds_are_put_back():
    def encode(frame):
        return [SimpleNamespace(pts=round(round(frame.pts * 0.75) / 0.75))] if frame else []

    encoder = Encoder.__new__(Encoder)
    encoder._context, encoder._time_base = SimpleNamespace(encode=encode), Fraction(1, 120_000)
    length = SECOND * 1001 // 24000
    canvases = [
        SimpleNamespace(frame=SimpleNamespace(), time=n * length, duration=length) for n in range(8)
    ]
    packets = [(packet.pts, packet.duration) for packet in encoder.packets(canvases)]
    assert packets == [(5005 * n, 5005) for n in range(8)]
