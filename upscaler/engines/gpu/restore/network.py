"""The GPU's network runner: a pass for each layer, with four channels a texture.

The caller adds the last layer's pass, since that also applies the head and writes the result.
"""

from typing import Any

import numpy as np

from upscaler.engines.gpu.passes import Passes, Texture
from upscaler.engines.gpu.restore.blocks import Blocks
from upscaler.methods.convnet import ConvNet
from upscaler.methods.steps import NetworkDoubling
from upscaler.picture.arithmetic import align_up
from upscaler.picture.frame import Size


def _matrices(kernel: np.ndarray) -> np.ndarray:
    """By tap, input texture and output texture, each a 4x4 matrix in columns."""
    padded = np.pad(kernel, [(0, 0), (0, -kernel.shape[1] % 4), (0, 0), (0, 0)])
    return padded.reshape(len(kernel) // 4, 4, -1, 4, 9).transpose(4, 2, 0, 3, 1)


def network_inputs(passes: Passes, network: ConvNet, size: Size) -> list[Texture]:
    """Make the textures for the first layer's input, with a margin of a pixel a layer."""
    padded = [side + 2 * len(network.kernels) for side in size]
    channels = network.kernels[0].shape[1]
    return [passes.texture(padded, 4, passes.floats) for _ in range(0, channels, 4)]


def add_hidden_layers(passes: Passes, network: ConvNet, inputs: list[Texture]) -> dict[str, Any]:
    """Add the passes of all layers but the last, and return the inputs of that one's pass.

    Each layer's valid area is two samples smaller. The rest of a texture is never used.
    """
    channels = len(network.head)
    size = [side - 2 for side in inputs[0].size]
    banks = [[passes.texture(size, 4, passes.floats) for _ in range(channels // 4)] for _ in "ab"]
    software = int(passes.programs.software)

    def arguments(layer: int, textures: list[Texture], outputs: int) -> dict[str, Any]:
        return {
            "defines": {"INPUTS": len(textures), "GROUPS": outputs // 4, "SOFTWARE": software},
            "Kernel": passes.block(_matrices(network.kernels[layer][:outputs])),
            "activation_params": network.activation_params[layer, :, :outputs].tobytes(),
            **{f"input{index}": texture for index, texture in enumerate(textures)},
        }

    for layer in range(len(network.kernels) - 1):
        bank = banks[layer % 2]
        passes.add("restore/restore_layer", *bank, **arguments(layer, inputs, channels))
        inputs = bank
    # The last layer need not make channels that the head ignores.
    used = align_up(int(np.flatnonzero(network.head.any(axis=1)).max(initial=0)) + 1, 4)
    heads = network.head[:used].reshape(used, -1, 4).swapaxes(0, 1)
    return arguments(-1, inputs, used) | {"heads": heads.tobytes()}


def network_doubling(passes: Passes, step: NetworkDoubling, source: Texture) -> Blocks:
    """Add the passes of a single-frame network."""
    network, to_levels = step.network, passes.unit / step.level
    inputs = network_inputs(passes, network, Size(*source.size))
    margin = len(network.kernels)
    passes.add("restore/pad_plane", *inputs, source=source, gain=to_levels, margin=margin)
    doubled = passes.add(
        "restore/restore_luma_output",
        passes.texture(source.size, 4, passes.floats),
        **add_hidden_layers(passes, network, inputs),
        own=source,
        gains=(1, 1 / to_levels, 0),
        tinted=False,
        tints=source,
    )
    return Blocks(doubled, step.size)
