"""The stage of `restore`: motion, then the networks for luma and for chroma."""

from collections.abc import Iterator

import numpy as np

from upscaler.engines.cpu.resample.separable import separable
from upscaler.engines.cpu.restore.chroma_differences import ChromaDifferences
from upscaler.engines.cpu.restore.motion import Motion
from upscaler.engines.cpu.restore.network import network_task
from upscaler.kernels.rows import Task, together
from upscaler.methods.restore.motion import halved
from upscaler.methods.restore.stage import RestoreStage
from upscaler.picture.frame import Neighbours, Planes


class CpuRestoreStage:
    """Yields a frame's tasks, which leave the restored planes in `outputs`."""

    def __init__(self, stage: RestoreStage) -> None:
        size, level = stage.size, stage.level
        self._reduce = stage.reduce and separable(stage.reduce, 0)
        self._reduced = [np.empty(size.shape, np.float32) for _ in range(3 if stage.reduce else 0)]
        self._motion = Motion(size, level, stage.fields)
        lumas = stage.source.layout.roles.count("luma")
        self.outputs = [np.empty(stage.luma.size.shape, np.float32) for _ in range(lumas)]
        self._lumas = [
            network_task(stage.luma_network, self._motion.planes, 1, [o], level)
            for o in self.outputs
        ]
        self._fields, self._chroma = stage.fields, None
        if stage.chroma_network:
            self._spread = separable(stage.spread, 0)
            self._spread_planes = [np.empty(size.shape, np.float32) for _ in range(2)]
            blocks = [np.empty([2 * n for n in halved(size).shape], np.float32) for _ in range(2)]
            self._differences = ChromaDifferences(stage.blocks)
            sources = [*self._spread_planes, self._motion.planes[0], self._differences.plane]
            self._chroma = network_task(stage.chroma_network, sources, 2, blocks, level)
            self.outputs += [plane[: size.height, : size.width] for plane in blocks]

    def stop(self) -> None:
        """A frame takes too little time to be worth cutting short."""

    def __call__(self, planes: Planes, neighbours: Neighbours) -> Iterator[Task]:
        field = (neighbours.field or 0) if self._fields else None
        for index, network in enumerate(self._lumas):
            lumas = [each[index] for each in neighbours.around(planes)]
            if self._reduce:
                pairs = zip(lumas, self._reduced, strict=True)
                yield together([task for pair in pairs for task in self._reduce(*pair)])
                lumas = self._reduced
            yield from self._motion(lumas, field)
            yield network
        if self._chroma:
            pairs = zip(planes[1:3], self._spread_planes, strict=True)
            yield together([task for pair in pairs for task in self._spread(*pair)])
            yield from self._differences(neighbours.around(planes), self._motion.flows)
            yield self._chroma
