"""Running an iterator ahead of its consumer, on a thread of its own."""

from collections.abc import Generator
from contextlib import closing, suppress
from queue import Empty, Queue
from threading import Event, Thread
from typing import TypeVar

_Item = TypeVar("_Item")
# Waits are short so that Ctrl-C is noticed on Windows, where it does not end them.
POLL_SECONDS = 0.2
PATIENCE_SECONDS = 5


def ahead(
    items: Generator[_Item, None, None], depth: int, bunch: int = 1
) -> Generator[_Item, None, None]:
    """At most `depth` items wait. They are handed over a `bunch` at a time, as waking a thread is
    slow. Errors surface in the consumer, and closing stops the thread."""
    waiting: Queue[tuple[list[_Item], BaseException | None]] = Queue(depth // bunch)
    stop = Event()

    def produce() -> None:
        gathered: list[_Item] = []
        ending: BaseException = StopIteration()
        try:
            with closing(items):
                for item in items:
                    gathered.append(item)
                    if len(gathered) == bunch:
                        waiting.put((gathered, None))
                        gathered = []
                    if stop.is_set():
                        return
        except BaseException as error:
            ending = error
        waiting.put((gathered, ending))

    thread = Thread(target=produce, daemon=True)
    thread.start()
    try:
        while True:
            try:
                given, ending = waiting.get(timeout=POLL_SECONDS)
            except Empty:
                continue
            yield from given
            if isinstance(ending, StopIteration):
                return
            if ending is not None:
                raise ending
    finally:
        stop.set()
        with suppress(Empty):
            while True:
                waiting.get_nowait()
        # A thread that waits on a silent pipe is left behind.
        thread.join(PATIENCE_SECONDS)
