"""A pool of threads for the engines.

The standard executor refuses work once the main thread has ended, and waits for ever in a
forked child. A library's callers may do either.
"""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from queue import SimpleQueue
from threading import Lock, Thread
from typing import Any, TypeVar

from upscaler.system.processor import available_threads

# NumPy's small steps hold the GIL half the time, so more would only wait for it.
MAX_THREADS_SIDE_BY_SIDE = 2

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_Work = tuple[Future, Callable[..., Any], tuple]


def _do(future: Future, function: Callable[..., Any], arguments: tuple) -> None:
    try:
        future.set_result(function(*arguments))
    except BaseException as error:
        future.set_exception(error)


def _serve(queue: SimpleQueue[_Work]) -> None:
    while True:
        _do(*queue.get())


def in_background(function: Callable[..., _Result], *arguments: Any) -> Future[_Result]:
    """Run a function on a thread of its own, which nothing need wait for."""
    future: Future[_Result] = Future()
    Thread(target=_do, args=(future, function, arguments), daemon=True).start()
    return future


class ThreadPool:
    """Runs functions on daemon threads, which start on first use."""

    def __init__(self, count: int) -> None:
        self._count, self._lock = count, Lock()
        self._process: int | None = None

    def submit(self, function: Callable[..., _Result], *arguments: Any) -> Future[_Result]:
        if self._process != os.getpid():
            self._start()
        future: Future[_Result] = Future()
        self._queue.put((future, function, arguments))
        return future

    def _start(self) -> None:
        with self._lock:
            if self._process != os.getpid():
                self._queue: SimpleQueue[_Work] = SimpleQueue()
                for _ in range(self._count):
                    Thread(target=_serve, args=(self._queue,), daemon=True).start()
                self._process = os.getpid()


_SIDE_BY_SIDE = ThreadPool(min(available_threads(), MAX_THREADS_SIDE_BY_SIDE))


def map_side_by_side(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """Like `map`, on shared threads. The function must not call this in its turn."""
    futures = [_SIDE_BY_SIDE.submit(function, item) for item in items]
    return [future.result() for future in futures]
