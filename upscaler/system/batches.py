"""Taking an iterator's items several at a time."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeVar

_Item = TypeVar("_Item")


def growing_batches(items: Iterable[_Item], longest: int) -> Iterator[list[_Item]]:
    """Each is one longer than the last, up to `longest`, so the first items wait for no others."""
    rest, length = iter(items), 1
    while batch := list(islice(rest, length)):
        yield batch
        length = min(length + 1, longest)
