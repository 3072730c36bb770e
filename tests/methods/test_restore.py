"""`restore` on frames with their neighbours: both engines, a plain reference, and its claims."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage
from skimage.metrics import peak_signal_noise_ratio

from tests.reference import linear, restoration
from upscaler import UpscalerError, resize
from upscaler.engines.backend import BackendSpec
from upscaler.engines.cpu.restore.motion import Motion
from upscaler.engines.cpu.restore.network import network_task
from upscaler.methods.method import SourceInfo
from upscaler.methods.registry import parse_method
from upscaler.methods.restore.networks import build_network, conditioning
from upscaler.methods.restore.weights import SHIPPED
from upscaler.methods.scale_plan import plan_scaling
from upscaler.picture.colour import Colour, from_rgb
from upscaler.picture.degradation import Degradation
from upscaler.picture.frame import NO_NEIGHBOURS, Format, Neighbours, PixelFormat, Size
from upscaler.picture.geometry import Grid

DISC = Degradation(
    softness=1.0, directional_blur=(0.8, 0.0), halo=0.3, noise=2.0, coding_rms=3.0, blocky=True
)


def run(plan, planes, neighbours=NO_NEIGHBOURS, **engine):
    with closing(BackendSpec(**{"backend": "cpu"} | engine).build(plan)) as pipeline:
        pipeline.submit(planes, neighbours)
        pipeline.collect(outputs := plan.allocate())
    return outputs


def restored(
    planes, neighbours=NO_NEIGHBOURS, degradation=DISC, method="restore", depth=8, **engine
):
    """Centred 4:2:0 or grey, doubled."""
    layout = PixelFormat("yuv", depth, (2, 2)) if len(planes) == 3 else PixelFormat("grey", depth)
    source = Format(Size(*planes[0].shape[::-1]), layout, siting=(0.5, 0.5))
    target = replace(source, size=Size(*(2 * side for side in source.size)))
    known = SourceInfo(True, degradation, neighbours.field is not None)
    grid = Grid.centred(source.size, target.size)
    plan = plan_scaling(source, target, grid, parse_method(method), None, known)
    return run(plan, planes, neighbours, **engine)


def levels(plane):
    return plane.round().clip(0, 255).astype(np.uint8)


def halved(plane):
    return linear.scale("bicubic", plane, *(-(-side // 2) for side in plane.shape[::-1]))


def decibels(result, truth):
    return peak_signal_noise_ratio(truth[8:-8, 8:-8], result[8:-8, 8:-8] * 1.0, data_range=255)


@pytest.fixture(scope="module")
def ycbcr(photo):
    matrix = from_rgb(Colour(), 8)
    return np.moveaxis(photo / 255 @ matrix[:3, :3].T + matrix[:3, 3], 2, 0)


@pytest.fixture(scope="module")
def pan(ycbcr):
    """Three frames of odd size in which a square moves against the pan."""
    frames = []
    for n in (0, -1, 1):
        planes = ndimage.shift(ycbcr[:, 40:140, 150:290], (0, 1.3 * n, -2.6 * n), order=1)
        planes[:, 30:60, 50 + 5 * n : 80 + 5 * n] = ycbcr[:, 340:370, 130:160]
        y, *chroma = planes[:, 8:85, 8:109]
        frames.append([levels(y), *(levels(halved(plane)) for plane in chroma)])
    return frames


@pytest.mark.parametrize(
    ("content", "field", "effort"),
    [
        (content, field, effort)
        for content, parity in (("camera", 0), ("drawn", 1))
        for field in (None, parity)
        for effort in ("", "-low", "-high")
    ],
)
def test_within_a_level_of_the_reference(backend, pan, content, field, effort):
    own, before, after = pan
    method = f"restore:content={content}" + effort.replace("-", ":effort=")
    results = restored(own, Neighbours(before, after, field), method=method, backend=backend)
    features = conditioning(replace(DISC, drawn=content == "drawn"), field is not None, (2, 2))
    name = ("luma" if effort == "-low" else content) + "-fields" * (field is not None) + effort
    expected = [
        restoration.luma(name, features, own[0], before[0], after[0], field),
        *restoration.chroma(f"chroma{effort}", features, own, before, after),
    ]
    for result, plane in zip(results, expected, strict=True):
        assert np.abs(result - plane.clip(0, 255)).max() <= 1


@pytest.mark.parametrize(
    ("side", "factor", "effort", "layers", "doublings"),
    [
        (400, 4, "normal", 6, 0),
        (400, 4, "high", 8, 1),
        (400, 2, "high", 8, 0),
        (100, 4, "normal", 8, 0),
        (100, 2, "normal", 6, 0),
        (100, 4, "low", 2, 0),
    ],
)
def test_the_work_that_each_effort_takes(side, factor, effort, layers, doublings):
    source = Format(Size(side, side), PixelFormat("grey"))
    target = replace(source, size=Size(side * factor, side * factor))
    grid, method = Grid.centred(source.size, target.size), parse_method(f"restore:effort={effort}")
    plan = plan_scaling(source, target, grid, method, None, SourceInfo(True, DISC))
    assert (len(plan.stage.luma_network.kernels), len(plan.chains[0]) - 1) == (layers, doublings)


def test_candidates_of_an_earlier_release_do_as_they_did(tmp_path, pan):
    """They lack the experts, the last five features, and chroma's differences."""
    for name, inputs in (("camera", 3), ("chroma", 12)):
        arrays = {k: v for k, v in SHIPPED[name].items() if "experts" not in k and k != "routing"}
        narrow = {
            "first": arrays["first"][:, :inputs],
            "film_hidden_weight": arrays["film_hidden_weight"][:, :10],
        }
        np.savez(tmp_path / f"{name}.npz", **arrays | narrow)
    (own, *others), method = pan, f"restore:weights={tmp_path}"
    plain = restored(own, method=method)
    worn = restored(own, degradation=replace(DISC, dot_crawl=1.0), method=method)
    assert all(map(np.array_equal, plain, worn))
    assert not np.array_equal(plain[0], restored(own, Neighbours(*others), method=method)[0])


@pytest.mark.parametrize("shape", [(1, 1), (2, 9), (7, 3), (5, 801)], ids=str)
def test_tiny_and_wide_pictures(backend, shape, rng):
    own, before, after = rng.integers(100, 120, (3, *shape), np.uint8)
    (result,) = restored([own], Neighbours([before], [after]), backend=backend)
    expected = restoration.luma(
        "camera", conditioning(DISC, False, (2, 2)), own, before, after, None
    )
    assert np.abs(result - expected).max() <= 1


def test_ten_bits_keep_their_precision(backend, pan):
    deep = [[plane.astype(np.uint16) * 4 for plane in frame] for frame in pan]
    result = restored(deep[0], Neighbours(*deep[1:]), depth=10, backend=backend)[0]
    lumas = (frame[0] * (255 / 1023) for frame in deep)
    expected = restoration.luma("camera", conditioning(DISC, False, (2, 2)), *lumas, None)
    assert np.abs(result - expected.clip(0, 255) * (1023 / 255)).max() <= 0.6


@pytest.mark.usefixtures("gl")
@pytest.mark.parametrize(
    ("layout", "depth", "size"),
    [
        (PixelFormat("yuv", 8, (2, 2)), 8, Size(277, 170)),
        (PixelFormat("yuv", 8, (4, 1)), 10, Size(60, 41)),
        (PixelFormat("yuv", 10, (1, 1), alpha=True), 8, Size(202, 154)),
        (PixelFormat("yuv", 8, (2, 1)), 8, Size(330, 250)),
        (PixelFormat("grey", 8), 10, Size(150, 100)),
        (PixelFormat("rgb", 8), 10, Size(150, 100)),
    ],
    ids=str,
)
def test_the_engines_agree_through_a_change_of_colour(ycbcr, layout, depth, size):
    source = Format(Size(101, 77), layout, Colour(0 if layout.family == "rgb" else 6))
    target = Format(size, replace(layout, depth=depth), source.colour.for_hd())
    planes = [
        (linear.scale("bicubic", plane, *source.plane_size(role)) * 2 ** (layout.depth - 8))
        .clip(0, layout.peak)
        .astype(layout.dtype)
        for plane, role in zip([*ycbcr[:, 250:400, :200]] * 2, layout.roles, strict=False)
    ]
    grid = Grid.centred(source.size, size)
    plan = plan_scaling(source, target, grid, parse_method("restore"), None, SourceInfo(True, DISC))
    assert plan.colour_convert
    for gpu, cpu in zip(*(run(plan, planes, backend=name) for name in ("gpu", "cpu")), strict=True):
        assert np.abs(gpu.astype(int) - cpu).max() <= 1


@pytest.mark.usefixtures("gl")
@pytest.mark.parametrize("colour", [False, True])
def test_the_engines_denoise_what_restore_made_alike(photo, rng, colour):
    picture = photo[100:196, 150:278] if colour else photo[100:196, 150:278, 1]
    noisy = levels(picture + rng.normal(0, 8, picture.shape))
    gpu, cpu = (
        resize(noisy, scale=2, method="restore:content=camera", denoise="wavelet", backend=name)
        for name in ("gpu", "cpu")
    )
    assert np.abs(gpu.astype(int) - cpu).max() <= 2


def test_any_number_of_threads_gives_the_same_floats(ycbcr):
    own, other = ([(ycbcr[0, n : n + 300] / 255).astype(np.float32)] for n in (0, 3))
    one, many = (restored(own, Neighbours(other, other), depth=32, threads=n) for n in (1, 7))
    assert np.array_equal(one, many)


def test_a_band_writes_only_its_own_rows(rng):
    network = build_network(SHIPPED["camera"], conditioning(DISC, False, (2, 2)))
    sources, target = list(rng.random((3, 24, 30), np.float32)), np.zeros((48, 60), np.float32)
    network_task(network, sources, 1, [target], 1.0)(1, 2)
    assert target.any(axis=1).tolist() == [False] * 24 + [True] * 24


@pytest.mark.parametrize("field", [None, 0])
def test_flat_areas_stay_as_they_are(backend, field):
    planes = [
        np.full(shape, value, np.uint8) for shape, value in (((20, 20), 235), *[((10, 10), 90)] * 2)
    ]
    results = restored(planes, Neighbours(field=field), backend=backend)
    assert [np.unique(plane).tolist() for plane in results] == [[235], [90], [90]]


def test_motion_is_found(ycbcr):
    own, other = ycbcr[0, 20:260, 100:400], ndimage.shift(ycbcr[0], (-7.4, 18.7))[20:260, 100:400]
    motion = Motion(Size(300, 240), 1.0, fields=False)
    for task in motion([np.float32(plane) for plane in (own, other, own)], None):
        task(0, 1)
    # The flow is estimated at half size.
    dx, dy, confidence = (motion.flows[0][4:-4, 4:-4, :3] * [2, 2, 1]).T
    assert np.median(np.hypot(dx - 18.7, dy + 7.4)) < 0.15
    assert confidence.mean() > 0.98


def test_neighbours_take_noise_away(ycbcr, rng):
    truths = [ycbcr[0, 40 + 3 * n : 296 + 3 * n, 100 - 5 * n : 356 - 5 * n] for n in (0, -1, 1)]
    own, *others = ([levels(halved(t) + rng.normal(0, 5, (128, 128)))] for t in truths)
    alone, helped = (
        decibels(restored(own, near, Degradation(noise=5))[0], truths[0])
        for near in (NO_NEIGHBOURS, Neighbours(*others))
    )
    assert helped > alone + 0.2


@pytest.mark.parametrize("event", ["cut", "flash", "occlusion"])
def test_no_ghosts(ycbcr, event):
    """Nothing of what only the neighbours hold comes through."""
    own = ndimage.gaussian_filter(ycbcr[0, :128, :128], 1)
    ghost = np.zeros_like(own)
    ghost[40:90, 40:90] = 40 + 25 * np.sign(np.sin(np.arange(50) / 1.5))
    other = {"cut": ycbcr[0, 300:428, 100:228], "flash": own + 45, "occlusion": own - ghost}[event]
    alone, beside = (
        restored([levels(own)], near)[0].astype(int)
        for near in (NO_NEIGHBOURS, Neighbours([levels(other)], [levels(other)]))
    )
    assert np.abs(beside - alone).mean() < 0.25
    assert np.percentile(np.abs(beside - alone), 99) <= 3


def test_softness_undoes_that_much_blur(ycbcr):
    truth = ycbcr[0, :256, 100:356]
    small = levels(halved(ndimage.gaussian_filter(truth, 1.5)))
    none, right, too_much = (
        decibels(resize(small, scale=2, method=f"restore:softness={s}", backend="cpu"), truth)
        for s in (0, 1.5, 2.5)
    )
    assert right > max(none, too_much) + 2


def test_colour_edges_follow_the_outlines(ycbcr):
    truths = ycbcr[:, 256:, :256]
    planes = [levels(truths[0]), *(levels(halved(plane)) for plane in truths[1:])]
    ours, lanczos = (
        np.mean(
            list(
                map(decibels, restored(planes, degradation=Degradation(), method=m)[1:], truths[1:])
            )
        )
        for m in ("restore", "lanczos")
    )
    assert ours > lanczos + 0.3


@pytest.mark.parametrize("channels", [(), (2,), (3,), (4,)])
def test_stills_take_the_parameters(backend, photo, channels):
    picture = np.dstack([photo, photo])[
        100:140, 200:260, : channels[0] if channels else 1
    ].squeeze()
    plain, sharp = (
        resize(picture, scale=2, method=m, alpha=channels == (4,), backend=backend).astype(int)
        for m in ("restore", "restore:softness=1.5:content=camera")
    )
    assert plain.shape == sharp.shape
    assert np.abs(np.diff(sharp, axis=0)).mean() > 1.1 * np.abs(np.diff(plain, axis=0)).mean()
    assert np.abs(plain.mean((0, 1)) - sharp.mean((0, 1))).max() < 1


def test_the_single_frame_networks_take_no_other_parameter():
    with pytest.raises(UpscalerError, match="source=clean names a network that takes no other"):
        parse_method("restore:source=clean:softness=1")
