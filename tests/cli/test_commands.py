import json
import os
import subprocess
import sys
from contextlib import suppress

import pytest

from tests import tools
from tests.tools import SAMPLE, make, pattern, upscaler
from upscaler.methods.registry import DENOISERS, METHODS


def answer(capsys, *arguments, status=0):
    capsys.readouterr()
    assert upscaler(*arguments, "--json") == status
    return json.loads(capsys.readouterr().out)


def test_help_loads_nothing_heavy():
    code = "import sys; from upscaler.cli.main import run; run(['--help']); print(*sys.modules)"
    output = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout
    assert "transcode" in output
    assert not {"av", "numba", "moderngl", "glfw", "PIL"} & set(output.split())


def test_methods_lists_the_whole_registry(capsys):
    assert [method["name"] for method in answer(capsys, "methods")] == [*METHODS, *DENOISERS]


def test_devices_names_one_default(capsys):
    assert sum(device["default"] for device in answer(capsys, "devices")) == 1


def test_bench_gives_ratios_to_bilinear(capsys, backend):
    baseline, nohalo = answer(capsys, f"bench -m nohalo -s 800x500 --backend {backend}")
    assert set(nohalo) == {"method", "backend", "device", "fps", "ratio", "passes"}
    assert ("nohalo_double_bytes" in nohalo["passes"]) == (backend == "gpu")
    assert sum(nohalo["passes"].values()) == pytest.approx(1 if backend == "gpu" else 0)
    assert (baseline["method"], baseline["ratio"], nohalo["backend"]) == ("bilinear", 1, backend)
    assert nohalo["ratio"] == pytest.approx(nohalo["fps"] / baseline["fps"])


def test_info_says_what_will_be_done(capsys):
    assert upscaler("info", SAMPLE) == 0
    text = capsys.readouterr().out
    for fact in (
        "720x480 shown at 16:9",
        "progressive",
        "to 1920x1080 with nohalo",
        "converted to BT.709",
        "copied",
    ):
        assert fact in text
    assert answer(capsys, "info", SAMPLE, "-s 720p")["output"]["width"] == 1280


@pytest.fixture
def shelf(tmp_path):
    (folder := tmp_path / "shelf" / "more").mkdir(parents=True)
    for name, seconds in (("a.avi", 0.2), ("A.mp4", 0.4), ("more/a.avi", 0.6), ("z.mkv", 0.8)):
        make(folder.parent / name, pattern(seconds))
    (folder.parent / "bad.vob").write_text("broken")
    (folder.parent / "notes.txt").write_text("not a video")
    return folder.parent


def test_a_batch_carries_on_names_each_output_once_and_skips_finished_ones(tmp_path, shelf, capsys):
    command = "transcode --scale 1", shelf, "-o", tmp_path / "out"
    results = answer(capsys, *command, status=1)
    assert [result["status"] for result in results] == ["done", "done", "failed", "done", "done"]
    frames = {path.name: len(tools.times(path)) for path in (tmp_path / "out").iterdir()}
    assert frames == {"shelf-a-avi.mkv": 5, "A-mp4.mkv": 10, "more-a-avi.mkv": 15, "z.mkv": 20}
    (shelf / "bad.vob").unlink()
    assert upscaler(*command) == 0
    assert capsys.readouterr().out == "4 skipped\n"


def test_a_dry_run_writes_nothing(tmp_path, shelf, capsys):
    results = answer(
        capsys,
        "transcode --dry-run --format mp4",
        shelf / "a.avi",
        shelf / "z.mkv",
        "-o",
        tmp_path / "out",
    )
    assert [(result["output"][-5:], result["plan"]["output"]["height"]) for result in results] == [
        ("a.mp4", 1080),
        ("z.mp4", 1080),
    ]
    assert not (tmp_path / "out").exists()


def test_a_batch_never_overwrites_one_of_its_inputs(shelf):
    before = (shelf / "z.mkv").read_bytes()
    assert (
        upscaler("transcode --scale 1 --overwrite", shelf / "a.avi", shelf / "z.mkv", "-o", shelf)
        == 1
    )
    assert (shelf / "z.mkv").read_bytes() == before
    assert (shelf / "a.mkv").exists()


def test_a_terminal_gets_a_progress_bar(tmp_path):
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    command = [
        sys.executable,
        "-m",
        "upscaler",
        "transcode",
        SAMPLE,
        "-o",
        tmp_path / "out.mkv",
        "-s",
        "480p",
        "--end",
        "2",
    ]
    shown = b""
    with subprocess.Popen(
        command, stderr=theirs, env=os.environ | {"TERM": "xterm", "PYTHONUTF8": "1"}
    ) as process:
        os.close(theirs)
        with suppress(OSError), os.fdopen(ours, "rb", 0) as terminal:
            while data := terminal.read(4096):
                shown += data
    assert process.returncode == 0
    assert "━" in shown.decode()
    assert " fps" in shown.decode()
