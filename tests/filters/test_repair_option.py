"""`--repair` through the commands."""

import numpy as np
import pytest

import upscaler
from tests import tools
from tests.clusters import local_cluster
from tests.filters.scenes import pan, rms, worn
from tests.jobs.long_jobs import contents, stop_after_two_chunks
from tests.tools import from_luma, lossless
from upscaler.jobs.chunked import chunks

ALL = ["jitter", "flicker", "dust"]


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("repair")
    return {
        name: from_luma(folder / f"{name}.mkv", lumas, 25, "-c:v ffv1")
        for name, lumas in (("clean", pan(72)), ("worn", worn(pan(72))))
    }


@pytest.mark.parametrize(
    ("clip", "flags", "applied"),
    [
        ("worn", "", []),
        ("worn", "--repair auto", ALL),
        ("worn", "-m restore", ALL),
        ("worn", "-m auto", ALL),
        ("worn", "-m restore --repair none", []),
        ("clean", "-m restore", []),
        ("clean", "--repair dust,jitter", ["jitter", "dust"]),
    ],
)
def test_what_is_applied(clips, capsys, clip, flags, applied):
    assert tools.info(capsys, clips[clip], flags)["repair"]["applied"] == applied


def test_info_says_what_it_found(clips, capsys):
    assert tools.upscaler("info", clips["worn"]) == 0
    (line,) = (each for each in capsys.readouterr().out.splitlines() if each.startswith("Repair"))
    assert all(f"{name} (" in line for name in ALL)
    assert "--repair auto would mend this" in line


def test_auto_mends_worn_video_and_leaves_clean(tmp_path, clips):
    for name, clip in clips.items():
        upscaler.transcode(clip, tmp_path / f"{name}.y4m", scale=1, repair="auto")
    clean = tools.luma(clips["clean"])
    assert np.array_equal(tools.luma(tmp_path / "clean.y4m"), clean)
    assert rms(tools.luma(tmp_path / "worn.y4m"), clean) < rms(tools.luma(clips["worn"]), clean) / 2


@pytest.mark.parametrize("repair", ["dirt", "auto,dust", "none,dust", "", 5])
def test_a_wrong_repair_is_refused(tmp_path, clips, repair):
    with pytest.raises(upscaler.UpscalerError, match="repair"):
        upscaler.transcode(clips["worn"], tmp_path / "out.mkv", repair=repair)


def test_a_resumed_job_keeps_its_repairs_and_its_frames(tmp_path, clips, monkeypatch):
    source, output = clips["worn"], tmp_path / "out.mkv"
    whole = lossless(source, tmp_path / "whole.mkv", "--repair auto")
    monkeypatch.setattr(chunks, "KEY_INTERVAL", 12)
    # With no pre-roll for the cadence, the filters have only their own.
    monkeypatch.setattr("upscaler.media.read.decode.frame_reader.CADENCE_PREROLL", 0)
    stop_after_two_chunks(source, output, scale=1, repair="auto")
    monkeypatch.setattr("upscaler.inputs.open_input.repairs_for", lambda _: ())
    assert contents(lossless(source, output, "--repair auto")) == contents(whole)


def test_a_cluster_gives_the_same_frames(tmp_path, clips, monkeypatch):
    whole = lossless(clips["worn"], tmp_path / "whole.mkv", "--repair auto")
    monkeypatch.setattr(chunks, "KEY_INTERVAL", 12)
    with local_cluster(processes=False) as cluster:
        flags = f"--repair auto --cluster {cluster.scheduler_address}"
        assert contents(lossless(clips["worn"], tmp_path / "out.mkv", flags)) == contents(whole)
