"""The stage of `restore`: motion, then the networks for luma and for chroma."""

from collections.abc import Sequence

import numpy as np

from upscaler.engines.gpu import motion
from upscaler.engines.gpu.passes import Passes, Texture, code_unit
from upscaler.engines.gpu.resample import Filter
from upscaler.engines.gpu.upload import Upload
from upscaler.methods.restore.method import Restoration
from upscaler.methods.restore.motion import halved
from upscaler.methods.restore.networks import Restorer
from upscaler.picture.frame import Neighbours, Planes, Size


def _matrices(kernel: np.ndarray) -> np.ndarray:
    """By tap, input texture and output texture, each a 4x4 matrix in columns."""
    padded = np.pad(kernel, [(0, 0), (0, -kernel.shape[1] % 4), (0, 0), (0, 0)])
    return padded.reshape(len(kernel) // 4, 4, -1, 4, 9).transpose(4, 2, 0, 3, 1)


class GpuRestoration:
    def __init__(self, passes: Passes, stage: Restoration, sources: Sequence[Texture]) -> None:
        self._passes, self._stage, self._field = passes, stage, 0
        layout, size = stage.source.layout, stage.source.size
        self._gain = code_unit(layout.dtype) / stage.level
        self._neighbours = [
            [Upload(passes, size, layout.dtype) for _ in range(2)]
            for _ in range(layout.roles.count("luma"))
        ]
        self.outputs = [
            self._luma([own, *(upload.texture for upload in uploads)])
            for own, uploads in zip(sources, self._neighbours, strict=False)
        ]
        if stage.chroma_network:
            self.outputs += self._chroma(stage.chroma_network, sources)

    def load(self, planes: Planes, neighbours: Neighbours) -> None:
        self._field = neighbours.field or 0
        for index, uploads in enumerate(self._neighbours):
            for upload, each in zip(uploads, neighbours.around(planes)[1:], strict=True):
                upload.write(each[index])

    def _luma(self, lumas: list[Texture]) -> Texture:
        passes, network = self._passes, self._stage.luma_network
        earlier, later = motion.estimate(passes, lumas, self._gain)
        inputs = self._inputs(network, self._stage.source.size)
        passes.add(
            "restore_luma_input",
            *inputs,
            defines={"OUTPUTS": len(inputs)},
            **dict(zip(("own", "before", "after"), lumas, strict=True)),
            flow_before=earlier,
            flow_after=later,
            gain=self._gain,
            margin=len(network.kernels),
            field=lambda: self._field,
        )
        (corrections,) = self._layers(network, inputs)
        return self._corrected(lumas[0], corrections, self._stage.luma.size)

    def _chroma(self, network: Restorer, sources: Sequence[Texture]) -> list[Texture]:
        passes, size = self._passes, self._stage.source.size
        spread, planes = (
            Filter(passes, self._stage.spread),
            [passes.texture(size, 1, passes.floats) for _ in range(2)],
        )
        for source, plane in zip(sources[1:], planes, strict=False):
            spread.apply(source, plane)
        inputs = self._inputs(network, halved(size))
        passes.add(
            "restore_chroma_input",
            *inputs,
            blue=planes[0],
            red=planes[1],
            luma=sources[0],
            gain=self._gain,
            margin=len(network.kernels),
        )
        pairs = zip(planes, self._layers(network, inputs), strict=True)
        return [self._corrected(*pair, size) for pair in pairs]

    def _inputs(self, network: Restorer, size: Size) -> list[Texture]:
        padded = [side + 2 * len(network.kernels) for side in size]
        return [
            self._passes.texture(padded, 4, self._passes.floats)
            for _ in range(0, network.kernels[0].shape[1], 4)
        ]

    def _layers(self, network: Restorer, inputs: list[Texture]) -> list[Texture]:
        """Each layer's valid area is two samples smaller. The rest of a texture is never used."""
        passes, layers = self._passes, len(network.kernels)
        channels, outputs = network.head.shape
        size, groups = [side - 2 for side in inputs[0].size], channels // 4
        banks = [[passes.texture(size, 4, passes.floats) for _ in range(groups)] for _ in range(2)]
        heads = network.head.reshape(channels, -1, 4).swapaxes(0, 1) / np.float32(self._gain)
        for layer, kernel in enumerate(network.kernels):
            last = layer == layers - 1
            targets = banks[layer % 2][: outputs // 4 if last else None]
            passes.add(
                "restore_layer",
                *targets,
                defines={"INPUTS": len(inputs), "GROUPS": groups, "HEADS": len(targets) * last},
                Kernel=passes.block(_matrices(kernel)),
                bends=network.bends[layer].tobytes(),
                heads=heads.tobytes(),
                **{f"input{index}": texture for index, texture in enumerate(inputs)},
            )
            inputs = targets
        return inputs

    def _corrected(self, source: Texture, corrections: Texture, size: Size) -> Texture:
        target, doubles = (
            self._passes.texture(size, 1, self._passes.floats),
            int(size != source.size),
        )
        return self._passes.add(
            "network_shuffle", target, source=source, corrections=corrections, doubles=doubles
        )
