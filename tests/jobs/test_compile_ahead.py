"""The process that helps a first run to compile."""

import subprocess

import pytest

import upscaler
from tests import tools
from upscaler.engines.backend import BackendSpec
from upscaler.jobs import compile_ahead
from upscaler.kernels import disk_cache
from upscaler.methods.registry import parse_method


def test_it_runs_by_itself(tmp_path, monkeypatch):
    started = []
    monkeypatch.setattr(
        compile_ahead.atexit, "register", lambda kill: started.append(kill.__self__)
    )
    monkeypatch.chdir(tmp_path)
    compile_ahead._start_helper()
    assert started[0].wait(300) == 0


@pytest.mark.parametrize(
    ("method", "threads", "helpers"), [("restore", 2, 1), ("restore", 1, 0), ("nohalo", 2, 0)]
)
def test_only_restore_with_a_spare_core_waits_for_a_miss(method, threads, helpers):
    with compile_ahead.compiling_ahead(parse_method(method), BackendSpec("cpu", threads=threads)):
        assert len(disk_cache.on_miss) == helpers
    assert not disk_cache.on_miss


def test_a_job_whose_kernels_are_ready_starts_none(tmp_path, monkeypatch):
    source = tools.make(tmp_path / "in.mkv", tools.pattern(0.2))
    options = {"method": "restore", "scale": 2, "backend": "cpu", "threads": 2}
    upscaler.transcode(source, tmp_path / "a.y4m", **options)
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("a helper was started"))
    upscaler.transcode(source, tmp_path / "b.y4m", **options)
    assert (tmp_path / "b.y4m").read_bytes() == (tmp_path / "a.y4m").read_bytes()
