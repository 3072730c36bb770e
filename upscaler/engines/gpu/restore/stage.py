"""The stage of `restore`: motion, and the networks for chroma and for luma.

Memory traffic limits small GPUs, so the networks' last layers also make the plan's change of
colour, and their results stay in blocks.
"""

from collections.abc import Sequence

import numpy as np

from upscaler.engines.gpu.passes import Passes, Texture, code_unit
from upscaler.engines.gpu.resample import Filter
from upscaler.engines.gpu.restore import motion
from upscaler.engines.gpu.restore.blocks import Blocks
from upscaler.engines.gpu.restore.network import add_hidden_layers, network_inputs
from upscaler.engines.gpu.upload import Upload
from upscaler.methods.convnet import ConvNet
from upscaler.methods.restore.motion import halved
from upscaler.methods.restore.stage import RestoreStage
from upscaler.methods.scale_plan import ColourConvert
from upscaler.methods.tables import WeightTable
from upscaler.picture.arithmetic import ceil_div
from upscaler.picture.frame import Neighbours, Planes


def _windows(spread: WeightTable, margin: int) -> np.ndarray:
    """The `columns` or `rows` of restore_chroma_input.glsl."""
    blocks = np.arange(-margin, ceil_div(spread.target, 2) + margin)
    halves = (2 * blocks[:, None] + [0, 1]).clip(0, spread.target - 1)
    first = spread.first[halves]
    shifts = first - first[:, :1]
    windows = np.zeros((len(blocks), spread.taps + shifts.max(), 4), np.float32)
    for half in range(2):
        slots = shifts[:, half, None] + np.arange(spread.taps)
        np.put_along_axis(windows[..., half], slots, spread.weights[halves[:, half]], axis=1)
    windows[..., 2] = np.minimum(first[:, :1] + np.arange(windows.shape[1]), spread.source - 1)
    return windows


class GpuRestoreStage:
    """Adds the stage's passes, which leave the restored planes in `outputs`."""

    def __init__(
        self,
        passes: Passes,
        stage: RestoreStage,
        colour_convert: ColourConvert | None,
        sources: Sequence[Texture],
    ) -> None:
        self._passes, self._stage, self._field = passes, stage, 0
        layout = stage.source.layout
        self._gain = code_unit(layout.dtype) / stage.level
        """From a source's samples to 8-bit levels."""
        matrix = colour_convert.matrix if colour_convert else np.eye(4, 5)
        self._mixes = matrix * [*[stage.level] * 4, 1] / passes.unit
        """From 8-bit levels to the target's samples."""
        roles = layout.roles[: layout.colour_planes]
        self._neighbours = [
            [Upload.of_plane(passes, stage.source.plane_size(role), layout.dtype) for _ in range(2)]
            for role in roles
        ]
        triples = [
            [source, *(upload.texture for upload in uploads)]
            for source, uploads in zip(sources, self._neighbours, strict=False)
        ]
        lumas, chroma = [], []
        for index in range(roles.count("luma")):
            triple, tints = self._reduced(triples[index]), None
            flows = motion.estimate(passes, triple, self._gain)
            if stage.chroma_network:
                *chroma, tints = self._chroma(stage.chroma_network, triple[0], triples[1:], flows)
            lumas.append(self._luma(index, triple, flows, tints))
        self.outputs = [Blocks(texture, stage.luma.size) for texture in lumas]
        self.outputs += [Blocks(texture, stage.size) for texture in chroma]

    def load(self, planes: Planes, neighbours: Neighbours) -> None:
        self._field = neighbours.field or 0
        for index, uploads in enumerate(self._neighbours):
            for upload, each in zip(uploads, neighbours.around(planes)[1:], strict=True):
                upload.write(each[index])

    def _reduced(self, lumas: list[Texture]) -> list[Texture]:
        if not self._stage.reduce:
            return lumas
        reduce = Filter(self._passes, self._stage.reduce)
        reduced = [self._passes.texture(self._stage.size) for _ in lumas]
        for luma, target in zip(lumas, reduced, strict=True):
            reduce.apply(luma, target)
        return reduced

    def _luma(
        self, plane: int, lumas: list[Texture], flows: list[Texture], tints: Texture | None
    ) -> Texture:
        passes, network, size = self._passes, self._stage.luma_network, self._stage.size
        inputs = network_inputs(passes, network, size)
        passes.add(
            "restore/restore_luma_input",
            *inputs,
            defines={"OUTPUTS": len(inputs)},
            **dict(zip(("own", "before", "after"), lumas, strict=True)),
            flow_before=flows[0],
            flow_after=flows[1],
            gain=self._gain,
            margin=len(network.kernels),
            field=lambda: self._field,
        )
        mix = self._mixes[plane]
        return passes.add(
            "restore/restore_luma_output",
            passes.texture(size, 4, passes.floats),
            **add_hidden_layers(passes, network, inputs),
            own=lumas[0],
            gains=(mix[plane] * self._gain, mix[plane], mix[4]),
            tinted=tints is not None and bool(mix[1:3].any()),
            tints=tints or lumas[0],
        )

    def _chroma(
        self, network: ConvNet, luma: Texture, triples: list[list[Texture]], flows: list[Texture]
    ) -> list[Texture]:
        """`triples` are Cb and Cr, each of the frame and those before and after."""
        passes, size, margin = self._passes, halved(self._stage.size), len(network.kernels)
        spread = self._stage.spread
        columns, rows = (passes.table(_windows(table, margin)) for table in (spread.x, spread.y))
        inputs = network_inputs(passes, network, size)
        passes.add(
            "restore/restore_chroma_input",
            *inputs,
            defines={"WIDE": columns.width, "TALL": rows.width},
            luma=luma,
            **dict(zip(("blue", "blue_before", "blue_after"), triples[0], strict=True)),
            **dict(zip(("red", "red_before", "red_after"), triples[1], strict=True)),
            flow_before=flows[0],
            flow_after=flows[1],
            first_block=tuple(axis.start for axis in self._stage.blocks),
            block_step=tuple(axis.step for axis in self._stage.blocks),
            columns=columns,
            rows=rows,
            gain=self._gain,
            margin=margin,
        )
        # Luma's own pass adds its offset, so the tint has none.
        mixes = [*self._mixes[1:3, [1, 2, 4]], [*self._mixes[0, 1:3], 0]]
        outputs = [passes.texture(size, 4, passes.floats) for _ in mixes]
        passes.add(
            "restore/restore_chroma_output",
            *outputs,
            **add_hidden_layers(passes, network, inputs),
            blue=inputs[0],
            red=inputs[1],
            margin=margin,
            mixes=np.array(mixes, np.float32).tobytes(),
        )
        return outputs
