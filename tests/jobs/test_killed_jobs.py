"""A job whose process or worker is killed gives the same file, whatever its cadence."""

import os
import random
import signal
import subprocess
import time

import pytest

from tests import tools
from tests.clusters import local_cluster
from tests.jobs.long_jobs import command, contents, finished_chunks, wait_for
from tests.tools import NTSC, lossless, make, tone
from upscaler.jobs.chunked import chunks

SECONDS = 80
SOURCES = {
    "open GOP": f"-vf scale=64:48,scroll=h=0.02,setpts=N/25/TB -r 25 -t {SECONDS}",
    "interlaced": (
        "-vf scale=64:48,scroll=h=0.02,setpts=N/50/TB,tinterlace=4 -r 25 -t 40 -flags +ildct+ilme"
    ),
    "telecined": (
        f"-vf scale=64:48,scroll=h=0.02,setpts=N*1001/24000/TB,telecine -r {NTSC} -t {SECONDS}"
    ),
}


@pytest.fixture(scope="module", params=SOURCES)
def job(request, tmp_path_factory, footage):
    """A source, and what it becomes when made in one piece."""
    folder = tmp_path_factory.mktemp("job")
    coding = "-c:v mpeg2video -q:v 1 -bf 2 -g 15 -c:a ac3 -f dvd"
    source = make(
        folder / "in.vob",
        "-stream_loop 20 -i",
        footage,
        tone(SECONDS),
        SOURCES[request.param],
        coding,
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chunks, "KEY_INTERVAL", 10**6)
        whole = lossless(source, folder / "whole.mkv", "--scale 2")
    assert 1900 < len(tools.times(whole)) < 2030
    return source, contents(whole)


def test_killed_and_resumed_equals_uninterrupted(tmp_path, job):
    (source, expected), output, chance = job, tmp_path / "out.mkv", random.Random(3)
    for count in (1, 2):
        with subprocess.Popen(command(source, output), stderr=subprocess.DEVNULL) as process:
            wait_for(lambda count=count: len(finished_chunks(output)) >= count, process)
            time.sleep(chance.uniform(0, 0.05))
            process.kill()
        assert not output.exists()
    assert (
        "resuming: "
        in subprocess.run(
            command(source, output), capture_output=True, text=True, check=True
        ).stderr
    )
    assert contents(output) == expected
    assert [path.name for path in tmp_path.iterdir()] == ["out.mkv"]


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(2, threads_per_worker=1) as cluster:
        yield cluster


def test_a_cluster_that_loses_a_worker_equals_uninterrupted(tmp_path, job, cluster):
    (source, expected), output = job, tmp_path / "out.mkv"
    cluster.wait_for_workers(2, timeout=60)
    flags = "--cluster", cluster.scheduler_address
    with subprocess.Popen(command(source, output, *flags)) as process:
        wait_for(lambda: finished_chunks(output), process)
        os.kill(cluster.workers[0].pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        assert process.wait(120) == 0
    assert contents(output) == expected
    assert [path.name for path in tmp_path.iterdir()] == ["out.mkv"]
