import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps
from scipy import ndimage

from tests import tools
from tests.tools import upscaler
from upscaler import resize

PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


@pytest.fixture
def small(photo):
    return photo[90:130, 190:250]


def scaled(source, output, *arguments):
    assert upscaler("image --debug", source, "-o", output, *arguments) == 0
    return output


def by_libvips(path):
    return pytest.importorskip("pyvips").Image.new_from_file(str(path))


@pytest.mark.parametrize("extension", ["png", "tif", "webp", "JPG"])
def test_formats_double_by_default_and_keep_the_profile(tmp_path, small, extension):
    Image.fromarray(small).save(source := tmp_path / f"in.{extension}", icc_profile=PROFILE)
    with Image.open(scaled(source, tmp_path / f"out.{extension}")) as result:
        error = np.abs(
            np.asarray(result).astype(int) - resize(np.asarray(Image.open(source)), scale=2)
        )
        assert error.mean() <= (2 if extension == "JPG" else 0)
        assert result.info["icc_profile"] == PROFILE


@pytest.mark.parametrize(
    ("mode", "extension", "kept"),
    [
        ("L", "png", "L"),
        ("1", "png", "L"),
        ("P", "png", "RGB"),
        ("LA", "tif", "LA"),
        ("CMYK", "tif", "CMYK"),
        ("CMYK", "jpg", "CMYK"),
    ],
)
def test_colour_models(tmp_path, small, mode, extension, kept):
    Image.fromarray(small).convert(mode).save(source := tmp_path / f"in.{extension}")
    with Image.open(scaled(source, tmp_path / f"out.{extension}")) as result:
        assert result.mode == kept
        expected = resize(np.asarray(Image.open(source).convert(kept)), scale=2)
        assert np.abs(np.asarray(result).astype(int) - expected).mean() < 2


def test_cmyk_becomes_rgb_where_it_must(tmp_path, small, capsys):
    Image.fromarray(small).convert("CMYK").save(source := tmp_path / "in.tif")
    result = np.asarray(Image.open(scaled(source, tmp_path / "out.png")))
    assert np.abs(result.astype(int) - resize(small, scale=2)).max() <= 2
    assert "cannot hold CMYK" in capsys.readouterr().err


@pytest.mark.parametrize("bands", [1, 2, 3, 4])
@pytest.mark.parametrize("name", ["in.png", "in.tif", "in.tif[compression=lzw]"])
def test_sixteen_bits_survive(tmp_path, rng, bands, name):
    pyvips = pytest.importorskip("pyvips")
    samples = rng.integers(1000, 65536, (9, 14, bands), np.uint16)
    pyvips.Image.new_from_array(
        samples, interpretation="rgb16" if bands > 2 else "grey16"
    ).write_to_file(str(tmp_path / name))
    source = tmp_path / name.split("[")[0]
    result = np.atleast_3d(
        by_libvips(scaled(source, tmp_path / f"out{source.suffix}", "-m nearest")).numpy()
    )
    assert np.array_equal(result[::2, ::2], samples)


def test_floats_are_not_clipped(tmp_path, rng):
    tifffile.imwrite(
        source := tmp_path / "in.tif",
        samples := rng.normal(0, 5, (9, 14, 3)).astype(np.float32),
        photometric="rgb",
    )
    np.testing.assert_allclose(
        by_libvips(scaled(source, tmp_path / "out.tif")).numpy(), resize(samples, scale=2)
    )


@pytest.mark.parametrize("method", ["nohalo", "lanczos", "restore"])
def test_alpha_leaves_no_dark_fringe(tmp_path, method):
    picture = np.zeros((20, 20, 4), np.uint8)
    picture[6:14, 6:14] = 250, 200, 40, 255
    Image.fromarray(picture).save(source := tmp_path / "in.png")
    result = np.asarray(
        Image.open(scaled(source, tmp_path / "out.png", f"-m {method} --scale 3"))
    ).astype(int)
    fringe = (result[..., 3] > 20) & (result[..., 3] < 235)
    assert fringe.any()
    assert np.abs(result[fringe][:, :3] - (250, 200, 40)).max() <= 2


@pytest.mark.parametrize("extension", ["jpg", "tif", "png"])
@pytest.mark.parametrize("orientation", range(2, 9))
def test_exif_orientation_is_applied(tmp_path, small, extension, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(small).save(source := tmp_path / f"in.{extension}", exif=exif)
    result = Image.open(scaled(source, tmp_path / "out.png", "--scale 1"))
    assert np.array_equal(result, ImageOps.exif_transpose(Image.open(source)))
    assert 274 not in result.getexif()


def test_corner_alignment_keeps_the_corner_pixels(tmp_path, small):
    Image.fromarray(small).save(source := tmp_path / "in.png")
    result = np.asarray(
        Image.open(scaled(source, tmp_path / "out.png", "-s 178x118 --fit stretch --align corner"))
    )
    assert np.array_equal(result[::3, ::3], small)


@pytest.mark.parametrize("align", ["center", "corner"])
@pytest.mark.parametrize("method", ["nohalo", "bilinear", "bicubic"])
def test_rotation(tmp_path, grey, backend, method, align):
    from tests.reference import linear, nonlinear

    Image.fromarray(grey).save(source := tmp_path / "in.png")
    options = f"--scale 1 --rotate 5 -m {method} --align {align} --backend {backend}"
    result = np.asarray(Image.open(scaled(source, tmp_path / "out.png", options)))
    pivot = 65 + 48j if align == "center" else 0
    y, x = np.indices(grey.shape)
    place = (x + 1j * y - pivot) * np.exp(-1j * np.radians(5)) + pivot
    inside = (abs(place.real - 65) <= 65) & (abs(place.imag - 48) <= 48)
    x, y, plane = place.real[inside], place.imag[inside], grey.astype(float)
    if method == "bicubic":
        across, down = (
            linear.kernel_matrix(*linear.KERNELS[method], n, at, 1) for n, at in ((131, x), (97, y))
        )
        expected = ((down @ plane) * across).sum(axis=1).clip(0, 255)
    else:
        dense = 1 + (method == "nohalo")
        expected = ndimage.map_coordinates(
            nonlinear.double_density(plane) if dense > 1 else plane, [dense * y, dense * x], order=1
        )
    assert np.abs(result[inside] - expected).max() <= 1
    assert not result[(abs(place.real - 65) > 66) | (abs(place.imag - 48) > 49)].any()


def test_a_quarter_turn_takes_the_canvas_with_it(tmp_path, small):
    Image.fromarray(small).save(source := tmp_path / "in.png")
    assert np.array_equal(
        Image.open(scaled(source, tmp_path / "out.png", "--scale 1 --rotate 90")),
        np.rot90(small, -1),
    )


def test_a_picture_wider_than_any_texture(gl, rng):
    picture = rng.integers(0, 256, (2, 20_000), np.uint8)
    assert np.array_equal(
        resize(picture, scale=2, backend="gpu"), resize(picture, scale=2, backend="cpu")
    )


def test_a_folder_with_a_bad_picture(tmp_path, small, capsys):
    (folder := tmp_path / "in").mkdir()
    for name in ("a.png", "b.jpg", "cut.png"):
        Image.fromarray(small).save(folder / name)
    (folder / "cut.png").write_bytes((folder / "cut.png").read_bytes()[:900])
    assert upscaler("image", folder, "-o", tmp_path / "out") == 1
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["a.png", "b.jpg"]
    assert "cut.png: the picture is damaged" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("output", "options", "message"),
    [
        ("in.png", "--overwrite", "this is the input"),
        ("out.xyz", "", "unknown picture format"),
        ("out.png", "--scale 2000", "past the limit"),
        ("out.webp", "-s 17000x10 --fit stretch", "at most 16383"),
        ("out.png", "--rotate 5 -m lanczos", "--rotate works with"),
    ],
)
def test_refusals(tmp_path, small, capsys, output, options, message):
    Image.fromarray(small).save(source := tmp_path / "in.png")
    assert tools.upscaler("image", source, "-o", tmp_path / output, options) != 0
    assert message in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [source]
