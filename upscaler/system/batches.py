"""Making an iterator's items several at a time."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeVar

_Item = TypeVar("_Item")


def in_batches(items: Iterable[_Item], longest: int) -> Iterator[_Item]:
    """Yield the same items, and raise any error in the same place.

    Each batch is one longer than the last, up to `longest`, so the first item waits for no other.
    """
    return iter(items) if longest == 1 else _batched(iter(items), longest)


def _batched(rest: Iterator[_Item], longest: int) -> Iterator[_Item]:
    length = 1
    while True:
        batch: list[_Item] = []
        try:
            for item in islice(rest, length):
                batch.append(item)
        except Exception:
            yield from batch
            raise
        if not batch:
            return
        yield from batch
        length = min(length + 1, longest)
