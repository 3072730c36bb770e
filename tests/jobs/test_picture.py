"""Shape, colour and pixel formats through a whole transcode."""

import numpy as np
import pytest

from tests import tools
from tests.reference import linear, nonlinear
from tests.tools import SAMPLE, lossless, make, pattern, size_of, transcode, video

BARS = np.array([(r, g, b) for g in (191, 0) for r in (191, 0) for b in (191, 0)])


def bars(path, matrix, span, *arguments, size=(720, 480)):
    picture = np.broadcast_to(BARS.repeat(size[0] // 8, axis=0), (size[1], size[0], 3)).astype(
        np.uint8
    )
    scale = f"scale=out_color_matrix={matrix}:out_range={span}:flags=accurate_rnd"
    # Since version 7, ffmpeg would tag the matrix unasked.
    scale += ",setparams=colorspace=unknown" * ("-colorspace" not in tools.words(arguments))
    source = f"-f rawvideo -pix_fmt rgb24 -s {size[0]}x{size[1]} -i - -vf {scale}"
    return make(path, source, *arguments, stdin=picture.tobytes())


def bar_colours(path):
    frame = tools.rgb(path)[0]
    return frame[len(frame) // 2, frame.shape[1] // 16 :: frame.shape[1] // 8]


def test_a_dvd_clip_becomes_hd_with_its_sound(tmp_path, backend):
    output = transcode(SAMPLE, tmp_path / "out.mkv", f"-s 1080p --end 0.5 --backend {backend}")
    stream = video(output)
    assert (stream["codec_name"], stream["width"], stream["height"]) == ("h264", 1920, 1080)
    assert stream["sample_aspect_ratio"] == "1:1"
    assert {stream[key] for key in ("color_space", "color_primaries", "color_transfer")} == {
        "bt709"
    }
    assert np.abs(tools.sound(output)).max() > 0.001
    assert [path.name for path in tmp_path.iterdir()] == ["out.mkv"]


@pytest.mark.parametrize(
    ("matrix", "span", "encoding", "tagged"),
    [
        ("bt601", "tv", "-pix_fmt yuv420p -c:v mpeg2video -q:v 1", "tv"),
        ("bt601", "tv", "-pix_fmt yuv422p10le -c:v ffv1 -colorspace bt470bg", "tv"),
        ("bt709", "tv", "-pix_fmt yuv420p -c:v ffv1 -colorspace bt709", "tv"),
        ("bt601", "pc", "-pix_fmt yuvj422p -c:v mjpeg -q:v 1", "pc"),
        ("bt601", "tv", "-pix_fmt yuv411p -c:v dvvideo -r 30000/1001", "tv"),
        ("bt601", "tv", "-pix_fmt uyvy422 -c:v rawvideo", "tv"),
        ("bt601", "tv", "-pix_fmt nv12 -c:v rawvideo", "tv"),
        ("bt601", "pc", "-pix_fmt bgr0 -c:v ffv1", "tv"),
    ],
)
def test_colour_bars_keep_their_colours(tmp_path, backend, matrix, span, encoding, tagged):
    source = bars(tmp_path / "in.mkv", matrix, span, encoding)
    output = transcode(source, tmp_path / "out.mp4", f"-s 720p --backend {backend}")
    assert (video(output)["color_space"], video(output)["color_range"]) == ("bt709", tagged)
    assert np.abs(bar_colours(output) - BARS).max() <= 3


def test_untagged_hd_is_taken_for_bt709_and_sd_output_stays_bt601(tmp_path):
    hd = bars(tmp_path / "hd.mkv", "bt709", "tv", "-pix_fmt yuv420p -c:v ffv1", size=(1280, 720))
    assert np.abs(bar_colours(lossless(hd, tmp_path / "a.mkv")) - BARS).max() <= 3
    sd = lossless(
        bars(tmp_path / "sd.mkv", "bt601", "tv", "-pix_fmt yuv420p -c:v ffv1"), tmp_path / "b.mkv"
    )
    assert video(sd)["color_space"] == "smpte170m"
    assert np.abs(bar_colours(sd) - BARS).max() <= 3


@pytest.mark.parametrize(
    "pixels", ["yuv420p", "yuv422p10le", "yuv444p16le", "gray", "gray12le", "gbrp10le"]
)
def test_each_layout_is_kept_and_scaled_rightly(tmp_path, backend, pixels):
    source = make(
        tmp_path / "in.mkv",
        "-i",
        SAMPLE,
        f"-an -frames 1 -vf scale=62:46,setsar=1 -pix_fmt {pixels} -c:v ffv1",
    )
    output = lossless(source, tmp_path / "out.mkv", f"-s 140x104 --fit stretch --backend {backend}")
    assert video(output)["pix_fmt"] == pixels
    plane = "g" if pixels.startswith("gbr") else "y"
    before, after = (
        tools.decoded(p, f"extractplanes={plane}", "gray16le", (), "<u2")[0] / 257
        for p in (source, output)
    )
    assert np.abs(after - nonlinear.nohalo(before, 140, 104)).max() <= (
        2 if backend == "gpu" else 1
    )


@pytest.mark.parametrize(("siting", "first"), [("left", 0), ("center", 0.5)])
@pytest.mark.parametrize("pixels", ["yuv420p", "yuv444p"])
def test_chroma_does_not_shift(tmp_path, backend, siting, first, pixels):
    def ramp(positions):
        return 20 + 6 * positions

    chroma = np.tile(ramp(2 * np.arange(16) + first), (16, 1)).astype(np.uint8).tobytes()
    arguments = f"-f rawvideo -s 32x32 -i - -c:v ffv1 -chroma_sample_location {siting}"
    source = make(tmp_path / "in.mkv", arguments, stdin=b"\x80" * 1024 + 2 * chroma)
    output = lossless(
        source, tmp_path / "out.mkv", f"--scale 4 -e pix_fmt={pixels} --backend {backend}"
    )
    spacing = 2 if pixels == "yuv420p" else 1
    row = np.frombuffer(tools.ffmpeg("-i", output, "-vf extractplanes=u -f rawvideo -"), np.uint8)[
        : 128 // spacing
    ]
    where = np.interp(
        spacing * np.arange(len(row)) + first * (spacing - 1),
        np.arange(128),
        linear.positions(32, 128),
    )
    assert abs(np.mean((row - ramp(where))[16:-16])) < 0.6
    assert spacing == 1 or video(output)["chroma_location"] == siting


def test_a_palette_and_grey_become_playable_h264(tmp_path):
    for name, pixels in (("palette.avi", "pal8 -c:v png"), ("grey.mkv", "gray -c:v ffv1")):
        source = make(tmp_path / name, pattern(0.2), f"-pix_fmt {pixels}")
        output = transcode(source, tmp_path / f"{name}.mp4", "--crf 1")
        assert video(output)["pix_fmt"] in ("yuv420p", "yuvj420p")
        assert abs(np.mean(tools.rgb(output) - tools.rgb(source))) < 2


@pytest.mark.parametrize("codec", ["h264", "hevc", "av1"])
def test_hdr_keeps_its_depth_and_tags(tmp_path, codec):
    tags = "-vf setparams=colorspace=bt2020nc:color_primaries=bt2020:color_trc=smpte2084"
    light = (
        "master-display=G(13250,34500)B(7500,3000)R(34000,"
        "16000)WP(15635,16450)L(10000000,50):max-cll=900,300"
    )
    source = make(
        tmp_path / "in.mkv",
        pattern(0.2),
        f"-pix_fmt yuv420p10le {tags} -c:v libx265 -x265-params {light}",
    )
    output = transcode(
        source, tmp_path / "out.mkv", f"--scale 2 --codec {codec} --preset ultrafast"
    )
    kept = [
        video(output)[key]
        for key in ("pix_fmt", "color_space", "color_primaries", "color_transfer")
    ]
    assert kept == ["yuv420p10le", "bt2020nc", "bt2020", "smpte2084"]
    import av

    with av.open(output) as container:
        side_data = next(container.decode(video=0)).side_data
        assert np.frombuffer(side_data["CONTENT_LIGHT_LEVEL"], np.uint32).tolist() == [900, 300]
        numerators, denominators = (
            np.frombuffer(side_data["MASTERING_DISPLAY_METADATA"], np.int32, 20).reshape(10, 2).T
        )
        np.testing.assert_allclose((numerators / denominators)[[0, 9]], [0.68, 1000], rtol=1e-3)


@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_rotation_is_applied_once(tmp_path, degrees):
    upright = make(tmp_path / "upright.mp4", pattern(0.2))
    # ffmpeg 6 replaced the tag with an option of the input.
    option = f"-display_rotation {degrees}" * (b"display_rotation" in tools.ffmpeg("-h full"))
    tag = f"-metadata:s:v rotate={degrees}" * (not option)
    source = make(tmp_path / "in.mp4", option, "-i", upright, "-c copy", tag)
    output = lossless(source, tmp_path / "out.mkv")
    turned = make(tmp_path / "ffmpeg.mkv", "-i", source, "-c:v ffv1")
    assert np.array_equal(tools.luma(output), tools.luma(turned))
    assert not np.array_equal(tools.luma(output), tools.luma(upright))
    assert "side_data_list" not in video(transcode(source, tmp_path / "out.mp4"))


def test_alpha_is_kept_where_it_can_be(tmp_path, capsys):
    source = make(tmp_path / "in.mkv", pattern(0.2), "-vf format=yuva420p,lut=a=100 -c:v ffv1")
    webm = transcode(source, tmp_path / "a.webm")
    for output in (
        lossless(webm, tmp_path / "b.mkv"),
        transcode(source, tmp_path / "c.mov", "--codec prores"),
    ):
        assert np.abs(tools.decoded(output, "null", "rgba", (4,))[..., 3] - 100).max() <= 2
    assert "alpha" not in capsys.readouterr().err.replace(tmp_path.name, "")
    transcode(source, tmp_path / "d.mp4")
    assert "warning: alpha: dropped" in capsys.readouterr().err


def test_the_container_overrules_the_bitstream_and_the_user_overrules_both(tmp_path):
    stream = make(tmp_path / "a.mpg", pattern(0.2, "180x120"), "-aspect 4:3 -c:v mpeg2video")
    source = make(tmp_path / "in.mkv", "-fflags +genpts -i", stream, "-c copy -aspect 16:9")
    assert size_of(transcode(stream, tmp_path / "a.mkv")) == (160, 120)
    assert size_of(transcode(source, tmp_path / "b.mkv")) == (214, 120)
    assert size_of(transcode(source, tmp_path / "c.mkv", "--aspect 2:1")) == (240, 120)


@pytest.mark.parametrize(("size", "aspect"), [("64x64", "1:1"), ("160x90", "4:3")])
def test_a_change_of_size_or_aspect_is_refitted(tmp_path, size, aspect):
    parts = [
        make(tmp_path / f"{n}.ts", f"-f lavfi -i color=white:{s}:d={d} -aspect {a} -c:v mpeg2video")
        for n, (s, a, d) in enumerate([("160x90", "16:9", 1), (size, aspect, 0.4)])
    ]
    (source := tmp_path / "in.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    frames = tools.luma(lossless(source, tmp_path / "out.mkv"))
    assert len(frames) >= 34
    assert [(frames[n, 45] > 200).sum() for n in (0, -1)] == [160, 90 if aspect == "1:1" else 120]


@pytest.mark.parametrize(
    ("fit", "size", "white_area"),
    [
        ("contain", (120, 60), (30, 30)),
        ("pad", (120, 120), (30, 30)),
        ("crop", (120, 120), (60, 60)),
        ("stretch", (120, 120), (30, 60)),
    ],
)
def test_fits(tmp_path, fit, size, white_area):
    picture = np.full((40, 80), 90)
    picture[10:30, 30:50] = 235
    source = tools.from_luma(tmp_path / "in.mkv", [picture], 25, "-c:v ffv1")
    frame = tools.luma(lossless(source, tmp_path / "out.mkv", f"-s 120x120 --fit {fit}"))[0]
    assert frame.shape[::-1] == size
    assert ((frame > 162).any(axis=0).sum(), (frame > 162).any(axis=1).sum()) == white_area
    assert np.array_equal(frame, frame[::-1, ::-1])
    assert frame[0, 0] == (16 if fit == "pad" else 90)


def test_crop_auto_takes_what_is_black_in_every_frame(tmp_path):
    filters = "scale=160:64,pad=176:96:8:16,setsar=1,fade=in:0:30"
    source = make(tmp_path / "in.mkv", "-i", SAMPLE, f"-an -vf {filters} -c:v mpeg2video -q:v 3")
    output = lossless(source, tmp_path / "out.mkv", "--crop auto")
    assert np.array_equal(tools.luma(output), tools.luma(source)[:, 16:80, 8:168])
    by_hand = lossless(source, tmp_path / "hand.mkv", "--crop 3:5:7:1")
    assert np.array_equal(tools.luma(by_hand), tools.luma(source)[:, 3:91, 7:175])


def test_a_frame_too_large_for_the_gpu_is_scaled_on_the_processor(
    tmp_path, gl, monkeypatch, capsys
):
    monkeypatch.setattr("upscaler.engines.gpu.passes.MAX_BYTES", 1000)
    source = make(tmp_path / "in.mkv", pattern(0.2))
    assert size_of(transcode(source, tmp_path / "out.mkv", "--scale 2 --backend gpu")) == (192, 128)
    assert "scaling on the processor instead" in capsys.readouterr().err
