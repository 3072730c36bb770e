"""Dask clusters on this machine."""

import multiprocessing
from contextlib import contextmanager

import pytest

_LOOPBACK = {
    "host": "127.0.0.1",
    "protocol": "tcp",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
}
# Each new worker would spend seconds on importing these.
_PRELOADED = ["distributed", "scipy.linalg", "upscaler.jobs.chunked.cluster", "numba"]


@contextmanager
def local_cluster(workers=1, **options):
    """It replaces a worker that dies."""
    dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")
    can_fork = "forkserver" in multiprocessing.get_all_start_methods()
    settings = {
        "distributed.worker.multiprocessing-method": "forkserver" if can_fork else "spawn",
        # So long after a worker died, Dask gives it up if it is absent, as the next test may
        # make it.
        "distributed.deploy.lost-worker-timeout": "1h",
    }
    with dask.config.set(settings):
        distributed.utils.get_mp_context().set_forkserver_preload(_PRELOADED)
        with distributed.LocalCluster(n_workers=workers, **_LOOPBACK, **options) as cluster:
            yield cluster
