import re
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import upscaler
from tests import tools
from upscaler import Scaler, UpscalerError, resize
from upscaler.options.transcode import TranscodeOptions

GUIDE = Path(__file__).parents[1] / "docs" / "python.md"


def test_the_guides_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(tools.SAMPLE, "film.vob")
    examples = re.findall(r"```python\n(.*?)```", GUIDE.read_text(encoding="utf-8"), re.DOTALL)
    assert len(examples) >= 3
    exec("\n".join(examples), {})
    assert tools.size_of(tmp_path / "film.mkv") == (1280, 720)


@pytest.mark.parametrize("dtype", ["u1", "u2", ">u2", "f4"])
@pytest.mark.parametrize("channels", [(), (1,), (3,), (5,)])
def test_shape_and_type_come_back(backend, dtype, channels):
    result = resize(np.full((5, 7, *channels), 9, dtype), size=(20, 11), backend=backend)
    assert (result.shape, result.dtype) == ((11, 20, *channels), np.dtype(dtype))
    np.testing.assert_allclose(result, 9, rtol=1e-6)


@pytest.mark.parametrize(
    "view",
    [
        np.asfortranarray,
        lambda a: a[::-1, ::-1],
        lambda a: a[::3, 1::2, ::-1],
        lambda a: np.broadcast_to(a[:1, :1], a.shape),
    ],
)
def test_non_contiguous_arrays(backend, photo, view):
    picture = view(photo[:60, :80])
    assert np.array_equal(
        resize(picture, scale=2, backend=backend), resize(picture.copy(), scale=2, backend=backend)
    )


def test_threads_may_share_a_scaler_or_have_their_own(backend, photo):
    pictures = [photo[n * 9 :, : 200 + n % 2][:150] for n in range(24)]
    expected = [resize(picture, scale=2, backend=backend) for picture in pictures]
    with Scaler(scale=2, backend=backend) as shared, ThreadPoolExecutor(4) as pool:
        for scale in (shared, lambda picture: resize(picture, scale=2, backend=backend)):
            assert all(map(np.array_equal, pool.map(scale, pictures), expected))


@pytest.mark.parametrize(
    ("array", "options", "message"),
    [
        ([[1]], {"scale": 2}, "NumPy array"),
        (np.zeros((4, 4)), {"scale": 2}, "not float64"),
        (np.zeros(4, np.uint8), {"scale": 2}, "HxW or HxWxC"),
        (np.zeros((0, 4), np.uint8), {"scale": 2}, "not empty"),
        (np.zeros((3, 40, 40), np.uint8), {"scale": 2}, "at most 16 channels"),
        (np.zeros((4, 4), np.uint8), {}, "give size"),
        (np.zeros((4, 4), np.uint8), {"size": (0, 4)}, "is not a size"),
        (np.zeros((4, 4), np.uint8), {"size": (4.5, 4)}, "is not a size"),
        (np.zeros((4, 4), np.uint8), {"size": (60000, 60000)}, "past the limit"),
        (np.zeros((4, 4), np.uint8), {"scale": float("nan")}, "above zero"),
        (np.zeros((4, 4), np.uint8), {"scale": 2, "method": None}, "named by a string"),
        (np.zeros((4, 4), np.uint8), {"scale": 2, "backend": "cuda"}, "unknown backend"),
    ],
)
def test_wrong_arguments_are_explained(array, options, message):
    with pytest.raises(UpscalerError, match=message):
        resize(array, **options)


def test_progress_ends_at_one(tmp_path, monkeypatch):
    monkeypatch.setattr("upscaler.jobs.progress.SECONDS_BETWEEN_REPORTS", 0)
    reports = []
    upscaler.transcode(
        tools.make(tmp_path / "in.mkv", tools.pattern()),
        tmp_path / "out.mkv",
        scale=1,
        progress=reports.append,
    )
    assert reports[0].fraction < 1
    assert (reports[-1].fraction, reports[-1].frames) == (1, 25)


def test_an_interrupted_call_does_not_answer_the_next(backend, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with Scaler(scale=2, backend=backend) as scale:
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(
                f"upscaler.engines.{backend}.engine.{backend.title()}Pipeline.collect", interrupt
            )
            scale(np.full((4, 4), 1, np.uint8))
        assert (scale(np.full((4, 4), 2, np.uint8)) == 2).all()


AFTERLIFE = """
import os, sys, threading, time, numpy as np, upscaler
scale = upscaler.Scaler(scale=2, backend=sys.argv[1], threads=2)
picture = np.zeros((300, 300), "u1")
def attempt():
    try:
        print(scale(picture).shape, flush=True)
    except upscaler.UpscalerError as error:
        print(error, flush=True)
scale(picture)
if not os.fork():
    attempt()
    os._exit(0)
os.wait()
threading.Thread(target=lambda: (threading.main_thread().join(), attempt())).start()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_after_a_fork_and_after_the_main_thread_has_ended(backend):
    forked, late = subprocess.check_output(
        [sys.executable, "-c", AFTERLIFE, backend], text=True, timeout=60
    ).splitlines()
    assert ("spawn" if backend == "gpu" else "(600, 600)") in forked
    assert late == "(600, 600)"


@pytest.mark.parametrize(
    "wrong",
    [5, -1.5, "?", b"x", ["crf"], {"a": None}, object()],
    ids=lambda value: type(value).__name__,
)
def test_a_value_of_any_type_is_taken_or_refused_clearly(wrong):
    refused = 0
    for option in TranscodeOptions.declared():
        try:
            TranscodeOptions.parse(**{option.name: wrong})
        except upscaler.UpscalerError:
            refused += 1
    assert refused >= 10


@pytest.mark.parametrize("options", [{"codec": 5}, {"encoder_options": "crf=3"}])
def test_wrong_types_are_usage_errors(tmp_path, options):
    with pytest.raises(upscaler.UpscalerError):
        upscaler.transcode(tools.SAMPLE, tmp_path / "out.mkv", **options)


@pytest.mark.parametrize(("layout", "dtype"), [("yuv420p", np.uint8), ("yuv422p10le", np.uint16)])
def test_frames_are_those_of_a_transcode(tmp_path, layout, dtype):
    woven = f"-vf interlace -c:v ffv1 -pix_fmt {layout}"
    source = tools.make(tmp_path / "in.mkv", tools.pattern(1, rate=50), woven)
    options = {"scale": 2, "method": "lanczos", "crop": "0:0:16:0", "start": 0.2, "end": 0.5}
    times, arrays = zip(*upscaler.frames(source, **options), strict=True)
    assert times == pytest.approx(np.arange(10, 25) / 50)
    full = {"pix_fmt": "yuv444p"}
    upscaler.transcode(
        source, output := tmp_path / "out.mkv", codec="ffv1", encoder_options=full, **options
    )
    assert arrays[0].dtype == dtype
    errors = np.abs(np.array(arrays) * (255 / np.iinfo(dtype).max) - tools.rgb(output))
    # The reference is rounded to 8-bit YCbCr, and swscale's RGB is up to 3 levels too dark.
    assert errors.max() <= 5
    assert errors.mean() < 1.2


def test_frames_refuses_at_once_and_stops_when_closed(tmp_path):
    with pytest.raises(upscaler.UpscalerError, match=r"absent\.mkv"):
        upscaler.frames(tmp_path / "absent.mkv")
    with pytest.raises(TypeError, match="crf"):
        upscaler.frames(tools.SAMPLE, crf=20)
    threads = threading.active_count()
    frames = upscaler.frames(tools.SAMPLE, size="64x36", threads=1)
    assert next(frames).array.shape == (36, 64, 3)
    frames.close()
    assert threading.active_count() <= threads
