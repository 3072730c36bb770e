import json
import os
import re
import shutil
import subprocess
import sys
from functools import partial

import numpy as np
import onnxruntime
import pytest
from hypothesis import given
from hypothesis import strategies as st
from onnx import TensorProto, helper

from tests import models, tools
from tests.tools import lossless, make, pattern
from upscaler import UpscalerError, resize
from upscaler.jobs.chunked.cluster import problem, versions
from upscaler.methods.onnx import runner
from upscaler.methods.onnx.tiles import Tiling
from upscaler.methods.registry import parse_method


def direct(path, planes, half=False, last=False):
    tensor = (np.atleast_3d(planes) / 255).astype("f2" if half else "f4")[None]
    (made,) = onnxruntime.InferenceSession(path).run(
        None, {"x": tensor if last else tensor.transpose(0, 3, 1, 2)}
    )
    return ((made if last else made.transpose(0, 2, 3, 1)).squeeze().astype(float) * 255).clip(
        0, 255
    )


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"half": True},
        {"last": True},
        {"factor": 1},
        {"factor": 3},
        {"channels": 1},
        {"block": 4},
    ],
    ids=str,
)
def test_agrees_with_a_direct_run_whole_and_in_tiles(tmp_path, photo, form):
    path = models.enlarger(tmp_path / "m.onnx", **form)
    picture = photo[:132, 100:300, : form.get("channels", 3)].squeeze()
    expected = direct(path, picture, form.get("half"), form.get("last"))
    for tile in ("auto", 80):
        result = resize(picture, expected.shape[1::-1], f"onnx:model={path}:tile={tile}")
        assert np.abs(result - expected).max() <= 0.7


@pytest.mark.parametrize("shape", [(20, 31), (101, 150)], ids=["padded", "tiled"])
@pytest.mark.parametrize("form", [{"sides": (48, 64)}, {"sides": (48, "w")}, {"block": 4}], ids=str)
def test_a_model_that_takes_only_some_sizes(tmp_path, photo, form, shape):
    picture = photo[100:, 200:][: shape[0], : shape[1]]
    free = models.enlarger(tmp_path / "free.onnx", block=form.get("block", 1))
    expected = direct(free, np.pad(picture, [(0, 64 - n % 4) for n in shape] + [(0, 0)], "edge"))
    result = resize(
        picture, scale=2, method=f"onnx:model={models.enlarger(tmp_path / 'm.onnx', **form)}"
    )
    inner = np.s_[: 2 * shape[0] - 24, : 2 * shape[1] - 24]
    assert result.shape[:2] == (2 * shape[0], 2 * shape[1])
    assert np.abs(result[inner] - expected[inner]).max() <= 0.7


@given(st.integers(1, 900), st.integers(1, 300), st.sampled_from([1, 4, 32]), st.booleans())
def test_tiles_cover_every_sample_once(side, longest, multiple, fixed):
    tiling = Tiling.of(side, longest, 1 if fixed else multiple, fixed)
    total = np.zeros(2 * (tiling.starts[-1] + tiling.length))
    for start, shares in zip(tiling.starts, tiling.shares(2), strict=True):
        total[2 * start :][: len(shares)] += shares
    assert len(total) >= 2 * side
    assert tiling.length == longest if fixed else tiling.length <= max(longest, multiple)
    np.testing.assert_allclose(total, 1, atol=1e-6)


def test_smaller_tiles_when_memory_runs_out(tmp_path, photo, monkeypatch, caplog):
    path, run = models.enlarger(tmp_path / "m.onnx"), onnxruntime.InferenceSession.run
    expected = direct(path, photo[:200, :300])

    def short_of_memory(session, names, feed, options):
        if feed["x"].shape[3] > 100:
            raise RuntimeError("[ONNXRuntimeError] : 6 : Failed to allocate memory for a buffer")
        return run(session, names, feed, options)

    monkeypatch.setattr(onnxruntime.InferenceSession, "run", short_of_memory)
    assert (
        np.abs(resize(photo[:200, :300], scale=2, method=f"onnx:model={path}") - expected).max()
        <= 0.7
    )
    assert "going on in tiles of 75" in caplog.text


@pytest.mark.parametrize(
    ("coding", "tags"),
    [
        ("out_color_matrix=bt601,format=yuv420p", "-colorspace smpte170m"),
        (
            "out_color_matrix=bt709:out_range=pc,format=yuv422p10le",
            "-colorspace bt709 -color_range pc",
        ),
    ],
)
def test_the_model_sees_true_rgb(tmp_path, coding, tags, capsys):
    picture = "-f lavfi -i color=0xC08040:32x32:d=0.08,format=rgb24"
    source = make(tmp_path / "in.mkv", picture, f"-vf scale={coding} {tags} -c:v ffv1")
    path = models.filtering(tmp_path / "m.onnx", [0.5, 1, 2])
    output = lossless(source, tmp_path / "out.mkv", ["-m", f"onnx:model={path}"], "-s 1280x1280")
    assert np.abs(tools.rgb(output) - [0x60, 0x80, 0x80]).max() <= 3
    assert "runs on CPUExecutionProvider; for a GPU" in capsys.readouterr().err


@pytest.mark.parametrize("gains", [[1], [1, 1, 1]], ids=["luma", "rgb"])
def test_a_model_that_does_nothing_leaves_lanczos(tmp_path, gains, backend):
    smooth = "-vf scale=96:64,eq=saturation=0.5:contrast=0.6,gblur=1 -c:v ffv1 -frames 2"
    source, path = make(tmp_path / "in.mkv", "-i", tools.SAMPLE, "-an", smooth), tmp_path / "m.onnx"
    results = [
        tools.rgb(
            lossless(
                source, tmp_path / f"{n}.mkv", ["-m", method], f"--scale 2 --backend {backend}"
            )
        )
        for n, method in enumerate(["lanczos", f"onnx:model={models.filtering(path, gains)}"])
    ]
    assert np.abs(np.subtract(*results)).mean() < 0.3


@pytest.mark.skipif(sys.platform == "win32", reason="Windows forbids these names")
def test_any_path_works_in_every_command(tmp_path, capsys):
    (folder := tmp_path / "C:\\my models: 2x").mkdir()
    method = ["-m", f"onnx:model={models.enlarger(folder / 'a=b:c.onnx')}:tile=64"]
    source = make(tmp_path / "in.mkv", pattern(0.2), "-c:v ffv1")
    still = make(tmp_path / "in.png", pattern(), "-frames 1")
    assert tools.upscaler("image", still, "-o", tmp_path / "out.png", method) == 0
    capsys.readouterr()
    for command in ("compare --frames 1", "bench -s 192x128"):
        assert tools.upscaler(command, source, method, "--json") == 0
        assert json.loads(capsys.readouterr().out)[-1]["method"] == method[1]


def test_a_job_knows_a_model_by_its_contents(tmp_path):
    first = models.enlarger(tmp_path / "a.onnx")
    choice, copy = (
        parse_method(f"onnx:model={p}") for p in (first, shutil.copy(first, tmp_path / "b"))
    )
    assert choice.identity == copy.identity
    assert problem(versions(), {}, first, choice) is None
    models.enlarger(first, seed=1)
    assert parse_method(f"onnx:model={first}").identity != choice.identity
    assert problem(versions(), {}, tmp_path / "b", choice) == f"has a different {first}"
    first.unlink()
    assert problem(versions(), {}, tmp_path / "b", choice).startswith(f"cannot see {first}")


def one_node(name, shape, inputs=("x",), constants=(), **options):
    attributes = {key: options.pop(key) for key in ("kernel_shape", "keepdims") if key in options}
    node = helper.make_node(name, inputs, ["y"], **attributes)
    return lambda path: models.save(path, [node], shape, constants, **options)


PICTURE = [1, 3, "h", "w"]


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: None, "No such file"),
        (lambda path: path.write_text("not a model"), "not an ONNX model"),
        (lambda path: path.write_bytes(b""), "not an ONNX model"),
        (one_node("Identity", [1, 6, "h", "w"]), "its input is 1 x 6 x any x any"),
        (one_node("Identity", [1, 100]), "its input is 1 x 100"),
        (one_node("Identity", PICTURE, kind=TensorProto.UINT8), "not float32 or float16"),
        (one_node("Add", PICTURE, ("x", "z"), more_inputs=["z"]), "takes 2 inputs"),
        (one_node("MaxPool", PICTURE, kernel_shape=[3, 5]), r"\(64, 64\) into \(62, 60\)"),
        (one_node("ReduceMean", PICTURE, keepdims=0), "not a picture"),
    ],
)
def test_one_clear_message_with_the_file(tmp_path, write, message):
    write(path := tmp_path / "m.onnx")
    with pytest.raises(UpscalerError, match=message) as caught:
        parse_method(f"onnx:model={path}")
    assert str(caught.value).startswith(f"{path}: ")


def test_without_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(UpscalerError, match=r'm\.onnx: .*install the "models" extra'):
        parse_method(f"onnx:model={models.enlarger(tmp_path / 'm.onnx')}")


def test_onnx_runtime_is_loaded_with_its_usage_reports_off(tmp_path, monkeypatch):
    """A stand-in shows what it would find, so that a failure here reports nothing either."""
    (tmp_path / "onnxruntime.py").write_text(
        "import os\nprint(os.getenv('ORT_DISABLE_TELEMETRY'))\nset_default_logger_severity = int"
    )
    monkeypatch.delenv("ORT_DISABLE_TELEMETRY")
    load = [sys.executable, "-c", "from upscaler.methods.onnx import runtime; runtime.library()"]
    assert subprocess.check_output(load, cwd=tmp_path).split() == [b"1"]


def nearest(picture, factor=2):
    return picture.repeat(factor, 0).repeat(factor, 1)


@pytest.mark.parametrize(
    "form",
    [
        {"trimmed": 14},
        {"trimmed": 7},
        {"trimmed": 32, "factor": 4},
        {"trimmed": 14, "sides": (60, 72)},
        {"trimmed": 36, "sides": (64, 64)},
        {"trimmed": 32, "factor": 4, "sides": (64, 64)},
        {"block": 3},
        {"block": 5},
        {"block": 12, "trimmed": 4},
    ],
    ids=str,
)
@pytest.mark.parametrize("tile", ["auto", 64])
def test_trimmed_borders_and_multiples_leave_the_picture_in_place(tmp_path, photo, form, tile):
    picture, factor = photo[:91, 100:230], form.get("factor", 2)
    method = f"onnx:model={models.repeating(tmp_path / 'm.onnx', **form)}:tile={tile}"
    assert np.array_equal(resize(picture, scale=factor, method=method), nearest(picture, factor))


@pytest.mark.parametrize(
    ("shape", "axis", "taken", "later_by"),
    [
        ([1, 15, "h", "w"], 1, [0, 1, 2], -2),
        ([1, 7, "h", "w"], 1, [6], 3),
        ([1, 5, 3, "h", "w"], 1, 3, 1),
        ([1, "t", 3, "h", "w"], 1, 4, 2),
        ([1, 3, 3, "h", "w"], 1, 0, -1),
        ([1, 3, 3, "h", "w"], 2, 0, -1),
        ([1, 3, 3, "h", "w"], 1, [2, 2, 2], 1),
    ],
    ids=str,
)
def test_a_video_model_gets_its_frames_in_order(tmp_path, shape, axis, taken, later_by):
    levels = np.arange(40, 200, 16)
    source = tools.from_luma(tmp_path / "in.y4m", [np.full((16, 16), n) for n in levels], 25)
    gather = helper.make_node("Gather", ["x", "taken"], ["y"], axis=axis)
    path = models.save(tmp_path / "m.onnx", [gather], shape, {"taken": np.array(taken)})
    expected = levels[(np.arange(10) + later_by).clip(0, 9)]
    for first in (0, 4):
        more = f"--scale 1 --start {first / 25}"
        output = lossless(source, tmp_path / f"{first}.mkv", ["-m", f"onnx:model={path}"], more)
        assert tools.luma(output)[:, 8, 8].tolist() == expected[first:].tolist()


@pytest.mark.parametrize("sides", [("h", "w"), (64, 64)])
@pytest.mark.parametrize("factor", [1.5, 0.5])
def test_a_fractional_factor_is_not_taken_for_trimming(tmp_path, factor, sides):
    with pytest.raises(UpscalerError, match="one whole factor"):
        parse_method(f"onnx:model={models.repeating(tmp_path / 'm.onnx', factor, sides=sides)}")


def test_a_result_that_is_not_finite_is_an_error(tmp_path, photo):
    path = models.filtering(tmp_path / "m.onnx", [1, np.inf, 1])
    with pytest.raises(UpscalerError, match=r"m\.onnx: its result is not finite"):
        resize(photo[:20, :20], scale=1, method=f"onnx:model={path}")


@pytest.fixture
def providers(monkeypatch):
    """Stand-ins that each fail in their own way. It gives the options of those that were tried."""
    tried, real = {}, onnxruntime.InferenceSession

    class Session(real):
        def __init__(self, path, options, providers, **more):
            self.name, own_options = providers[0]
            tried[self.name.removesuffix("ExecutionProvider")] = own_options
            if self.name.startswith("CUDA") and options.log_severity_level <= 2:
                os.write(2, b"[E:onnxruntime:Default, bridge.cc:1] Failed : no libcublas.so\n")
            if self.name.startswith("OpenVINO"):
                raise RuntimeError("the graph is not acyclic")
            super().__init__(path, options, ["CPUExecutionProvider"], **more)

        def get_providers(self):
            return ["CPUExecutionProvider" if self.name.startswith("CUDA") else self.name]

        def run(self, *arguments):
            if self.name.startswith("Dml"):
                raise RuntimeError("the device was removed")
            (made,) = super().run(*arguments)
            return [made * np.nan if self.name.startswith("CoreML") else made]

    names = "Azure", "CPU", "OpenVINO", "CoreML", "Dml", "CUDA"
    installed = [f"{name}ExecutionProvider" for name in names]
    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: installed)
    monkeypatch.setattr(onnxruntime, "InferenceSession", Session)
    return tried


def test_each_provider_that_fails_says_why_and_the_next_goes_on(tmp_path, photo, providers, caplog):
    method = f"onnx:model={models.repeating(tmp_path / 'm.onnx')}"
    assert np.array_equal(resize(photo[:9, :9], scale=2, method=method), nearest(photo[:9, :9]))
    assert re.findall(r"cannot run on (\w+)ExecutionProvider \((.*)\); trying", caplog.text) == [
        ("CUDA", "no libcublas.so"),
        ("Dml", "the model failed: the device was removed"),
        ("CoreML", "its result is not finite; if it is a float16 model, try float32"),
        ("OpenVINO", "the graph is not acyclic"),
    ]
    assert providers["OpenVINO"] == {"device_type": "AUTO:GPU,CPU"}
    assert providers["CoreML"] == {"ModelFormat": "MLProgram"}


@pytest.mark.parametrize(("backend_name", "tried"), [("cpu", 1), ("auto", 5)])
def test_backend_cpu_keeps_a_model_off_the_gpu(tmp_path, providers, backend_name, tried):
    source = make(tmp_path / "in.mkv", pattern(0.1), "-c:v ffv1")
    method = ["-m", f"onnx:model={models.repeating(tmp_path / 'm.onnx')}"]
    lossless(source, tmp_path / "out.mkv", method, "--scale 2 --backend", backend_name)
    assert len(providers) == tried


def test_a_directml_session_meets_one_size_only(tmp_path, photo, monkeypatch):
    monkeypatch.setattr(runner, "installed_providers", lambda: ["DmlExecutionProvider"])
    on_processor = partial(runner.open_session, provider=runner.PROCESSOR)
    monkeypatch.setattr(runner, "open_session", lambda model, n, _: on_processor(model, n))
    method = f"onnx:model={models.repeating(tmp_path / 'm.onnx')}"
    run, shapes = onnxruntime.InferenceSession.run, {}

    def noting(session, names, feed, options):
        shapes.setdefault(session, set()).add(feed["x"].shape[2:])
        return run(session, names, feed, options)

    monkeypatch.setattr(onnxruntime.InferenceSession, "run", noting)
    for side in (20, 30):
        resize(photo[:side, :side], scale=2, method=method)
    assert {(20, 20)} in shapes.values()
    assert {(30, 30)} in shapes.values()
