"""Chunks on a Dask distributed cluster. Dask schedules and retries; storage is shared."""

import logging
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from upscaler.engines.gpu.devices import list_devices
from upscaler.errors import UpscalerError, UsageError, reason
from upscaler.jobs.chunked.chunks import Chunks
from upscaler.jobs.chunked.recipe import file_identity
from upscaler.jobs.job import Job
from upscaler.media.write.chunk_file import ChunkInfo
from upscaler.media.write.encode_video import PYAV_VERSION
from upscaler.methods.method import MethodSpec
from upscaler.methods.onnx.model import Model
from upscaler.methods.restore.weights import shipped_digest
from upscaler.system.processor import available_threads
from upscaler.version import __version__

DEVICE_VARIABLE = "UPSCALER_DEVICE"
CONNECT_SECONDS, WORKERLESS_SECONDS = 10, 60
RETRIES = 2
THREADS_PER_LOCAL_WORKER = 4


def versions() -> str:
    """Name all that a worker must have in common with us. Weights can change within a version."""
    return f"upscaler {__version__} with PyAV {PYAV_VERSION} and weights {shipped_digest()[:8]}"


def problem(
    expected: str, files: dict[Path, list[object]], state: Path, method: MethodSpec
) -> str | None:
    """Runs on a worker: why it cannot do this job, if it cannot."""
    if versions() != expected:
        return f"runs {versions()}, not {expected}"
    for path, identity in files.items():
        try:
            if file_identity(path) != identity:
                return f"has a different file at {path}"
        except OSError as error:
            return f"cannot see {path} ({reason(error)})"
    if not (state.exists() and os.access(state.parent, os.W_OK)):
        return f"cannot write to the shared folder {state.parent}"
    return _lacks(method)


def _lacks(method: MethodSpec) -> str | None:
    """Shaders travel with the job, but a model is read from its path."""
    if method.method.engine == "gpu" and not list_devices():
        return "has no OpenGL device for the shaders"
    for model in (file for file in method.files if isinstance(file, Model)):
        if not find_spec("onnxruntime"):
            return "lacks ONNX Runtime"
        return model.problem()
    return None


def encode_on_worker(job: Job, chunks: Chunks, index: int) -> ChunkInfo:
    engine = job.request.engine
    if DEVICE_VARIABLE in os.environ and engine.backend != "cpu":
        engine = replace(engine, device=int(os.environ[DEVICE_VARIABLE]))
    return chunks.encode(replace(job, request=replace(job.request, engine=engine)), [index])[index]


def _itself(job: Job) -> Job:
    return job


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        import dask
        import distributed
    except ImportError:
        raise UpscalerError(
            '--cluster needs Dask: install the "cluster" extra, as the README shows'
        ) from None
    with ExitStack() as stack:
        # Dask logs each retry with a traceback; the failure that matters is raised here.
        logger = logging.getLogger("distributed")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
        target: Any = address
        if address == "local":
            stack.enter_context(dask.config.set({"distributed.scheduler.dashboard.enabled": False}))
            target = stack.enter_context(
                distributed.LocalCluster(
                    n_workers=max(available_threads() // THREADS_PER_LOCAL_WORKER, 2),
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address="127.0.0.1:0",
                    scheduler_kwargs={"dashboard": False},
                    worker_dashboard_address="127.0.0.1:0",
                    memory_limit=0,
                    silence_logs=logging.CRITICAL,
                )
            )
        try:
            client = distributed.Client(target, timeout=CONNECT_SECONDS, set_as_default=False)
        except ValueError as error:
            raise UsageError(
                f"{address!r} is not a cluster address such as tcp://host:8786"
            ) from error
        except (OSError, RuntimeError) as error:
            raise UpscalerError(
                f"no Dask scheduler answers at {address}; start `dask scheduler` there"
            ) from error
        yield stack.enter_context(client)


def _check_workers(client: Any, job: Job, chunks: Chunks) -> None:
    try:
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except TimeoutError:
        raise UpscalerError(
            "the cluster has no workers; start `dask worker` with its address"
        ) from None
    files = {path: file_identity(path) for path in job.source.files}
    state = chunks.folder / f"{chunks.key}.json"
    answers = client.run(
        problem, versions(), files, state, job.request.picture.method, on_error="return"
    )
    names = {
        address: worker["name"] for address, worker in client.scheduler_info(-1)["workers"].items()
    }
    unfit = []
    for address, answer in answers.items():
        if answer is not None:
            name = (
                address
                if names.get(address) in (None, address)
                else f"{names[address]} ({address})"
            )
            why = answer if isinstance(answer, str) else f"does not run {versions()} ({answer})"
            unfit.append(f"worker {name} {why}")
    if unfit:
        raise UpscalerError("; ".join(unfit))


def encode_on_cluster(
    job: Job, chunks: Chunks, indices: Sequence[int], done: Callable[[int, ChunkInfo], None]
) -> None:
    assert job.request.cluster
    with _connected(job.request.cluster) as client:
        import distributed

        _check_workers(client, job, chunks)
        # As a task's result, the plan crosses the network once and survives a worker's death.
        shared = client.submit(_itself, job, pure=False)
        waiting = {
            client.submit(
                encode_on_worker, shared, chunks, i, pure=False, retries=RETRIES, priority=-i
            ): i
            for i in indices
        }
        staffed = time.monotonic()
        while waiting:
            time.sleep(0.1)
            for future in [future for future in waiting if future.done()]:
                try:
                    info = future.result()
                except (distributed.KilledWorker, distributed.CancelledError) as error:
                    raise UpscalerError(
                        f"the cluster lost chunk {waiting[future] + 1}: {error}"
                    ) from error
                done(waiting.pop(future), info)
            if client.status == "running" and client.nthreads():
                staffed = time.monotonic()
            elif time.monotonic() - staffed > WORKERLESS_SECONDS:
                raise UpscalerError(
                    "the cluster has lost all its workers; run the command again to resume"
                )
