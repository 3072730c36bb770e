"""What both engines offer."""

from typing import Protocol

from upscaler.methods.scale_plan import ScalePlan
from upscaler.picture.frame import NO_NEIGHBOURS, Neighbours, Planes


class FrameQueue(Protocol):
    """Scales frames in the order that they are given."""

    lag: int
    """How many more frames may be submitted before one is collected, to keep the device busy."""

    def submit(self, planes: Planes, neighbours: Neighbours = NO_NEIGHBOURS) -> None:
        """Start on a frame. The planes must not change until it is collected."""

    def collect(self, outputs: Planes) -> None:
        """Write the oldest submitted frame into `outputs`."""

    def close(self) -> None: ...


class Pipeline(FrameQueue, Protocol):
    """A plan with its tables and buffers made."""

    def exercise(self, planes: Planes, neighbours: Neighbours = NO_NEIGHBOURS) -> None:
        """Scale a frame to the end and leave it on the device, as a benchmark does."""

    def pass_seconds(
        self, planes: Planes, neighbours: Neighbours = NO_NEIGHBOURS
    ) -> dict[str, float]:
        """The device's own time for each kind of pass in one frame, if it has passes."""


class Engine(Protocol):
    """Builds pipelines on one device."""

    name: str
    device: str

    def build(self, plan: ScalePlan) -> Pipeline: ...
