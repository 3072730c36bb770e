"""The shapes, dates, timecodes and streams of camcorders, editors and studios."""

from fractions import Fraction

import numpy as np
import pytest
from PIL import Image

from tests import quicktime, tools
from tests.tools import lossless, make, transcode
from upscaler.media.timecode import moved_timecode
from upscaler.picture.time import SECOND

NTSC = Fraction(30000, 1001)


def planned(capsys, source, *more):
    output = tools.info(capsys, source, "-s 480p", *more)["output"]
    return output["width"], output["height"], tuple(output["crop"].values())


def recorded(path):
    return tools.probe(path)["format"]["tags"]["creation_time"][:19]


@pytest.mark.parametrize(
    ("coded", "height", "aperture", "pixel_aspect", "crop"),
    [
        (576, 576, (41472, 59, 576, 1), (59, 54), (0, 0, 8, 8)),
        (512, 486, (704, 1, 480, 1), (10, 11), (29, 3, 8, 8)),
    ],
)
def test_a_clean_aperture(tmp_path, capsys, coded, height, aperture, pixel_aspect, crop):
    source = make(tmp_path / "in.mov", tools.pattern(0.04, f"720x{coded}"), "-c:v mpeg2video")
    source.write_bytes(quicktime.with_aperture(source.read_bytes(), height, aperture, pixel_aspect))
    assert planned(capsys, source) == (640, 480, crop)


def test_blanking_rows_are_neither_shown_nor_counted(tmp_path):
    green = "-f lavfi -i color=0x00c000:s=720x576:d=0.04"
    green += " -vf format=yuv422p,pad=720:608:0:32:white -aspect 4:3"
    source = make(tmp_path / "in.mxf", green, "-c:v mpeg2video -pix_fmt yuv422p")
    (picture,) = tools.rgb(lossless(source, tmp_path / "out.mkv", "-s 720p"))
    assert picture.shape == (720, 960, 3)
    assert np.abs(picture - [0, 192, 0]).max() <= 4


@pytest.mark.parametrize(("codec", "width"), [("libx264", 480), ("mpeg4", 640)])
def test_square_web_video_stays_square(tmp_path, capsys, codec, width):
    source = make(tmp_path / "in.mp4", tools.pattern(0.04, "480x480"), f"-vf setsar=0 -c:v {codec}")
    if codec == "mpeg4":
        source = make(tmp_path / "in.avi", "-i", source, "-vf setsar=0 -c:v ffv1")
    assert planned(capsys, source)[:2] == (width, 480)


@pytest.mark.parametrize(("order", "name"), [("tff", "in.ts"), ("bff", "in.mp4")])
def test_hevc_fields_are_woven(tmp_path, order, name):
    woven = make(
        tmp_path / "woven.mkv",
        tools.pattern(0.8, "128x128", 50),
        f"-vf interlace=scan={order}:lowpass=off -c:v ffv1",
    )
    coding = (
        f"-c:v libx265 -preset ultrafast -x265-params lossless=1:log-level=none:interlace={order}"
    )
    source = make(tmp_path / name, "-i", woven, f"-vf setfield={order},separatefields", coding)
    ours, expected = (
        lossless(
            each, each.with_stem("out").with_suffix(f"{each.suffix}.mkv"), "--fields interlaced"
        )
        for each in (source, woven)
    )
    assert np.array_equal(tools.luma(ours), tools.luma(expected))
    assert tools.times(ours) == pytest.approx(np.arange(40) / 50)


def test_a_moi_file_gives_the_shape_and_the_date(tmp_path):
    source = make(tmp_path / "MOV001.MOD", tools.pattern(0.2), "-c:v mpeg2video -aspect 4:3 -f vob")
    notes = b"V6\0\0\1\x10" + (2008).to_bytes(2) + bytes([3, 14, 10, 30]) + (45500).to_bytes(2)
    source.with_suffix(".MOI").write_bytes(notes.ljust(0x80, b"\0") + b"\x55")
    output = transcode(source, tmp_path / "out.mkv", "-s 160x160")
    assert tools.size_of(output) == (160, 90)
    assert recorded(output) == "2008-03-14T10:30:45"


@pytest.mark.parametrize(("zone", "utc"), [("02", "15T23:00:00"), ("2b", "16T05:30:00")])
def test_the_date_of_avchd(tmp_path, zone, utc):
    plain = make(tmp_path / "plain.h264", tools.pattern(0.2), "-bf 0").read_bytes()
    # Midnight has three zero bytes in a row, so the stream escapes one.
    notes = bytes.fromhex(f"02 18 {zone} 20 09 07 19 16 00 00 03 00")
    message = bytes.fromhex("17ee8c60f84d11d98cd60800200c9a66") + b"MDPM" + notes
    at = plain.index(b"\0\0\1\x65")
    sei = b"\0\0\1\6\5" + bytes([len(message) - 1]) + message + b"\x80"
    (source := tmp_path / "dated.h264").write_bytes(plain[:at] + sei + plain[at:])
    assert recorded(transcode(source, tmp_path / "out.mp4")) == f"2009-07-{utc}"


def test_the_date_of_wmv(tmp_path):
    source = make(
        tmp_path / "in.wmv", tools.pattern(0.2), "-metadata creation_time=2006-05-04T10:00:00Z"
    )
    assert recorded(transcode(source, tmp_path / "out.mp4")) == "2006-05-04T10:00:00"


def test_timecode_follows_a_trim(tmp_path, capsys):
    source = make(tmp_path / "in.mov", tools.pattern(2), "-timecode 10:00:59:20 -c:v mjpeg")
    output = transcode(source, tmp_path / "out.mov", "--start 1")
    assert tools.video(output)["tags"]["timecode"] == "10:01:00:20"
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("label", "rate", "frames", "new_rate", "expected"),
    [
        ("00:00:59;29", NTSC, 1, NTSC, "00:01:00;02"),
        ("00:09:59;29", NTSC, 1, NTSC, "00:10:00;00"),
        ("01:00:00;00", NTSC, 107892 + 7, 2 * NTSC, "02:00:00;14"),
        ("00:00:59:29", NTSC, 16, NTSC * 4 / 5, "00:01:00:12"),
        ("23:59:59:24", 25, 2, 50, "00:00:00:02"),
        ("soon", 25, 0, 25, None),
    ],
)
def test_counting_timecode(label, rate, frames, new_rate, expected):
    assert moved_timecode(label, rate, round(frames * SECOND / rate), new_rate) == expected


def test_the_best_video_stream_or_the_one_asked_for(tmp_path, capsys):
    streams = "-map 0 -map 0 -map 0 -c:v wmv2 -bsf:v:0 noise=drop=1 -r:v:1 5 -b:v:1 30k -b:v:2 900k"
    source = make(tmp_path / "in.wmv", tools.pattern(2), streams)
    assert len(tools.times(transcode(source, tmp_path / "best.mkv"))) == 50
    assert len(tools.times(transcode(source, tmp_path / "asked.mkv", "--video 2"))) < 13
    assert tools.upscaler("info --video 4", source) == 2
    assert "there is no video 4; it has video 1" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("filters", "crop"),
    [
        ("lutyuv=y=32+(val-16)*203/219", (30, 30, 0, 0)),
        ("drawbox=170:220:6:9:white:fill", (30, 10, 0, 0)),
    ],
)
def test_raised_and_lettered_bars(tmp_path, capsys, filters, crop):
    boxed = f"-vf pad=352:240:0:30,{filters} -c:v mpeg2video -q:v 3"
    source = make(tmp_path / "in.mpg", tools.pattern(0.2, "352x180"), boxed)
    assert planned(capsys, source, "--crop auto")[2] == crop


@pytest.mark.parametrize("name", ["grab.png", "grab.jpg", "scan.png", "scan.tif"])
def test_a_stills_pixel_aspect(tmp_path, name):
    if name.startswith("grab"):
        make(tmp_path / name, tools.pattern(size="72x48"), "-vf setsar=32/27 -frames:v 1")
    else:
        Image.new("L", (72, 48)).save(tmp_path / name, dpi=(270, 320))
    assert tools.upscaler("image", tmp_path / name, "-o", output := tmp_path / "out.png") == 0
    assert Image.open(output).size == (171, 96)
