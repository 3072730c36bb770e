"""Chunks on Dask workers."""

import subprocess

import pytest

from tests import models, tools
from tests.clusters import local_cluster
from tests.jobs.long_jobs import (
    command,
    contents,
)
from tests.tools import lossless


def test_a_local_cluster_on_joined_inputs(tmp_path, minute):
    pytest.importorskip("distributed")
    short = tools.make(tmp_path / "short.mkv", tools.pattern(2))
    more = "--join", short, "--cluster", "local"
    done = subprocess.run(
        command(minute, tmp_path / "out.mkv", *more), capture_output=True, text=True
    )
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
    assert len(tools.times(tmp_path / "out.mkv")) == 1550


@pytest.mark.parametrize(
    ("sabotage", "message"),
    [
        ("cluster.versions = lambda: 'upscaler 0.0'", "runs upscaler 0.0, not"),
        ("cluster.file_identity = lambda path: open(f'{path}.absent')", "cannot see"),
    ],
)
def test_an_unfit_worker_is_named_before_work_starts(tmp_path, plain, capsys, sabotage, message):
    with local_cluster() as cluster, cluster.get_client() as client:
        (address,) = client.run(exec, f"from upscaler.jobs.chunked import cluster; {sabotage}", {})
        assert (
            tools.upscaler(
                "transcode",
                plain,
                "-o",
                tmp_path / "out.mkv",
                "--cluster",
                cluster.scheduler_address,
            )
            == 1
        )
    assert f"({address}) {message}" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_model_and_a_shader_on_a_cluster(tmp_path, brief, short_chunks, gl):
    (shader := tmp_path / "a.glsl").write_text(
        "//!HOOK LUMA\n//!BIND HOOKED\nvec4 hook() { return HOOKED_texOff(1) * random; }"
    )
    methods = f"onnx:model={models.enlarger(tmp_path / 'm.onnx')}", f"shader:file={shader}"
    with local_cluster(processes=False) as cluster:
        for n, method in enumerate(methods):
            alone = lossless(brief, tmp_path / f"alone{n}.mkv", ["-m", method])
            shared = lossless(
                brief, tmp_path / f"{n}.mkv", ["-m", method], "--cluster", cluster.scheduler_address
            )
            assert contents(shared) == contents(alone)
