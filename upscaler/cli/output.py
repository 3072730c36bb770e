"""Everything the command line prints. Names and tags in it stay text."""

import json
import logging
import math
import re
import sys
from collections.abc import Sequence

# Control characters and direction overrides would let a file's name drive the terminal.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def plain(text: object) -> str:
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))


def say(text: object) -> None:
    """To standard error, which is for progress and warnings."""
    print(plain(text), file=sys.stderr, flush=True)


class Messages(logging.Handler):
    """Prints the package's log records on standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        say(prefix + record.getMessage())


def _finite(value: object) -> object:
    if isinstance(value, dict):
        return {key: _finite(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_finite(inner) for inner in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(document: object) -> None:
    """JSON has no infinity, so it is written as null."""
    print(json.dumps(_finite(document), indent=2))


def print_table(rows: Sequence[Sequence[object]], right_from: int | None = None) -> None:
    """Columns from `right_from` on hold numbers."""
    cells = [[plain(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (
            cell.ljust(width) if right_from is None or index < right_from else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        print("  ".join(padded).rstrip())
