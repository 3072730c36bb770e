import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import upscaler
from tests import tools
from tests.jobs.long_jobs import (
    command,
    contents,
    finished_chunks,
    stop_after_two_chunks,
    wait_for,
)
from tests.tools import lossless, make


@pytest.fixture(scope="module")
def enlarged_minute(tmp_path_factory, minute):
    return tools.luma(lossless(minute, tmp_path_factory.mktemp("exact") / "a.mkv", "--scale 2"))


@pytest.mark.parametrize("extension", ["mkv", "mp4"])
def test_h264_plays_and_seeks_across_the_joins(tmp_path, minute, enlarged_minute, extension):
    output = tmp_path / f"out.{extension}"
    stop_after_two_chunks(minute, output, codec="h264")
    upscaler.transcode(minute, output, scale=2)
    frames = tools.luma(output)
    np.testing.assert_allclose(
        tools.times(output) - tools.times(output)[0], np.arange(1500) / 25, atol=1e-3
    )
    assert np.abs(frames - enlarged_minute).mean(axis=(1, 2)).max() < 3
    around_a_join = make(
        tmp_path / "seek.y4m", "-xerror -ss 39.79 -i", output, "-frames 10 -fps_mode passthrough"
    )
    assert np.array_equal(tools.luma(around_a_join), frames[995:1005])


@pytest.mark.parametrize("change", ["option", "input", "chunk"])
def test_stale_or_damaged_chunks_are_never_used(tmp_path, plain, change, capsys):
    source, output = Path(shutil.copy(plain, tmp_path)), tmp_path / "out.mkv"
    stop_after_two_chunks(source, output, **({"method": "nearest"} if change == "option" else {}))
    if change == "input":
        make(source, "-i", plain, "-vf negate -c:v ffv1 -c:a copy")
    if change == "chunk":
        with finished_chunks(output)[0].open("r+b") as file:
            file.seek(2000)
            file.write(b"bit rot")
    lossless(source, output, "--scale 2")
    assert (
        "resuming: 1 of 3" if change == "chunk" else "starting afresh"
    ) in capsys.readouterr().err
    assert contents(output) == contents(lossless(source, tmp_path / "fresh.mkv", "--scale 2"))


def test_only_our_own_files_are_removed(tmp_path, plain):
    output = tmp_path / "out.mkv"
    stop_after_two_chunks(plain, output)
    (theirs := finished_chunks(output)[0].with_name("notes.json")).write_text("mine")
    lossless(plain, output, "--scale 2")
    assert list(theirs.parent.iterdir()) == [theirs]


def test_state_from_a_newer_release_is_left_alone(tmp_path, plain):
    output = tmp_path / "out.mkv"
    stop_after_two_chunks(plain, output)
    (state,) = tmp_path.glob("*/*.json")
    state.write_text(json.dumps(json.loads(state.read_text()) | {"format": 99}))
    with pytest.raises(upscaler.UpscalerError, match="newer upscaler"):
        upscaler.transcode(plain, output, scale=2, codec="ffv1")
    assert len(finished_chunks(output)) == 2


def test_a_second_run_on_the_same_output_is_refused(tmp_path, minute):
    output, refusals = tmp_path / "out.mkv", []

    def rival(_):
        if not refusals:
            refusals.append(subprocess.run(command(minute, output), capture_output=True, text=True))

    upscaler.transcode(minute, output, scale=2, codec="ffv1", progress=rival)
    assert refusals[0].returncode == 1
    assert "another run is writing it" in refusals[0].stderr
    assert len(tools.times(output)) == 1500


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_ends_with_130_and_keeps_the_chunks(tmp_path, minute):
    output = tmp_path / "out.mkv"
    restored = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(
        command(minute, output, "--denoise", "pde"),
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=restored,
    ) as process:
        wait_for(lambda: finished_chunks(output), process)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert finished_chunks(output)
    assert not output.exists()
