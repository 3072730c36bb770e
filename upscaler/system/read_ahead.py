"""Running an iterator ahead of its consumer, on a thread of its own."""

from collections.abc import Generator
from contextlib import closing, suppress
from queue import Empty, Queue
from threading import Event, Thread
from typing import TypeVar

_Item = TypeVar("_Item")
# Waits are short so that Ctrl-C is noticed on Windows, where it does not end them.
POLL_SECONDS = 0.2
JOIN_SECONDS = 5


def read_ahead(items: Generator[_Item, None, None], depth: int) -> Generator[_Item, None, None]:
    """At most `depth` items wait. Errors surface in the consumer, and closing stops the thread."""
    waiting: Queue[tuple[_Item] | BaseException | None] = Queue(depth)
    stop = Event()

    def produce() -> None:
        outcome = None
        try:
            with closing(items):
                for item in items:
                    waiting.put((item,))
                    if stop.is_set():
                        return
        except BaseException as error:
            outcome = error
        waiting.put(outcome)

    thread = Thread(target=produce, daemon=True)
    thread.start()
    try:
        while True:
            try:
                message = waiting.get(timeout=POLL_SECONDS)
            except Empty:
                continue
            if message is None:
                return
            if isinstance(message, BaseException):
                raise message
            yield message[0]
    finally:
        stop.set()
        with suppress(Empty):
            while True:
                waiting.get_nowait()
        # A thread that waits on a silent pipe is left behind.
        thread.join(JOIN_SECONDS)
