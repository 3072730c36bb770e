"""The table of repairs, in the order that they run. `--repair` chooses among them."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Protocol

from upscaler.filters.chain import FrameWindow, SourceFilter
from upscaler.picture.frame import Frame

MIN_SIDE = 32
"""Smaller frames are left as they are."""


class Repairer(Protocol):
    """The function of a repair's filter, for one run of frames."""

    def __call__(self, window: FrameWindow) -> Frame: ...

    def measure(self, window: FrameWindow) -> float:
        """Say how much of the defect the frame has."""


@dataclass(frozen=True, kw_only=True)
class Repair:
    """A source filter that can also measure its defect, for `--repair auto`."""

    name: str
    radius: int
    start: Callable[[], Repairer]
    threshold: float
    """`auto` takes the repair if the survey measures so much. With infinity it never does."""
    amount: str
    """A measure in words, with {} for its number."""

    def as_filter(self) -> SourceFilter:
        return SourceFilter(self.name, self.radius, self._start_for_any_size)

    def _start_for_any_size(self) -> Callable[[FrameWindow], Frame]:
        repair = self.start()
        return lambda window: repair(window) if is_large_enough(window.frame) else window.frame


def is_large_enough(frame: Frame) -> bool:
    return min(frame.format.size) >= MIN_SIDE


# The filters are imported when they are used, since they need Numba.
def _dejitter() -> Repairer:
    from upscaler.filters.jitter import Dejitter

    return Dejitter()


def _deflicker() -> Repairer:
    from upscaler.filters.flicker import Deflicker

    return Deflicker()


def _dust_remover() -> Repairer:
    from upscaler.filters.dust import DustRemover

    return DustRemover()


# Dust is last, since finding it takes neighbours that match.
REPAIRS = {
    repair.name: repair
    for repair in (
        Repair(name="jitter", radius=8, start=_dejitter, threshold=0.12, amount="{:.2f} pixels"),
        Repair(name="flicker", radius=8, start=_deflicker, threshold=0.9, amount="{:.1f} levels"),
        Repair(
            name="dust",
            radius=4,
            start=_dust_remover,
            threshold=0.2,
            amount="{:.1f} specks a frame",
        ),
    )
}


NOTHING_FOUND = f"no {', '.join(list(REPAIRS)[:-1])} or {list(REPAIRS)[-1]}"


def filters_for(names: Collection[str]) -> tuple[SourceFilter, ...]:
    return tuple(repair.as_filter() for name, repair in REPAIRS.items() if name in names)
