"""Where a transport stream's picture changes its codec or its stream, which FFmpeg cannot follow.

The tables are read at many places, and a change between two of them is found by halving.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from upscaler.media.bitstream.transport_stream import Programme, first_programme
from upscaler.media.read.demux.location import Location
from upscaler.media.storage.joined_stream import JoinedStream, Piece

# Tables come round about ten times a second.
WINDOW, MIN_BETWEEN_PLACES = 2**19, 2**14
PLACES, PLACES_IF_THOROUGH = 16, 256
MAX_CHANGES = 200


def _continues(before: Programme, after: Programme) -> bool:
    keeps_sound = before.sound & after.sound or not (before.sound and after.sound)
    return before.video == after.video and bool(keeps_sound)


def _next_change(
    programme_at: Callable[[int], Programme | None], before: Programme, after: Programme
) -> Programme:
    """Find the first tables between these that do not continue the earlier."""
    low, high = before.position, after.position
    while high - low > 1:
        middle = (low + high) // 2
        found = programme_at(middle)
        if found and found.position < after.position and _continues(before, found):
            low = found.position
        else:
            high, after = middle, found if found and found.position < after.position else after
    return after


def split_at_changes(location: Location, service: int | None, thorough: bool) -> list[Location]:
    """Return a location for each stretch between changes, or none if there is no change."""
    with JoinedStream(location.pieces) as stream:

        def programme_at(position: int) -> Programme | None:
            for size in (WINDOW // 16, WINDOW):
                if found := first_programme(stream.at(position, size), service):
                    return found._replace(position=position + found.position)
            return None

        step = max(stream.size // (PLACES_IF_THOROUGH if thorough else PLACES), MIN_BETWEEN_PLACES)
        cuts = [0]
        for before, after in pairwise(filter(None, map(programme_at, range(0, stream.size, step)))):
            while not _continues(before, after) and len(cuts) <= MAX_CHANGES:
                before = _next_change(programme_at, before, after)
                cuts.append(before.position)
        whole = location.pieces[0].span
    spans = (whole._replace(offset=a, length=b - a) for a, b in pairwise([*cuts, whole.length]))
    parts = [
        replace(location, pieces=[Piece(span)], format="mpegts", probe_prefix=None)
        for span in spans
    ]
    return parts if len(parts) > 1 else []
