"""The passes of the single-frame network, generated from its weights."""

import numpy as np

from upscaler.engines.gpu.passes import Passes, Texture
from upscaler.methods.steps import Network


def _constant(values: np.ndarray) -> str:
    kind = "vec4" if values.size == 4 else "mat4"
    return f"{kind}({','.join(f'{value:.7e}' for value in values.T.ravel())})"


def _convolution(kernel: np.ndarray, bias: np.ndarray) -> str:
    """GLSL for one layer. Constants let the driver keep the weights in its instructions."""
    outputs, inputs = range(0, len(bias), 4), range(0, kernel.shape[1], 4)
    channels = "r" if kernel.shape[1] == 1 else "rgba"
    code = ["vec4 v;", *(f"sums[{o // 4}] = {_constant(bias[o : o + 4])};" for o in outputs)]
    for y, x in np.ndindex(3, 3):
        for i in inputs:
            code.append(f"v = AT(input{i // 4}, {x}, {y});")
            code += (
                f"sums[{o // 4}] += {_constant(kernel[o : o + 4, i : i + 4, y, x])} * v.{channels};"
                for o in outputs
            )
    return " ".join(code)


def layer_defines(kernel: np.ndarray, bias: np.ndarray, leak: float) -> dict[str, object]:
    return {"CONVOLVE": _convolution(kernel, bias), "OUTPUTS": len(bias) // 4, "LEAK": leak}


def network(passes: Passes, step: Network, source: Texture, target: Texture) -> None:
    kernels, biases = step.scaled(passes.unit)
    layers = len(kernels)
    # Each layer's valid area is two samples smaller. The rest of these textures is never read.
    size = [side + 2 * (layers - 1) for side in source.size]
    # A software renderer gains nothing from half floats.
    floats = "f2" if passes.unit == 255 and not passes.programs.software else "f4"
    banks = [
        [passes.texture(size, 4, floats) for _ in range(len(biases[0]) // 4)] for _ in range(2)
    ]
    inputs = [source]
    for layer, (kernel, bias) in enumerate(zip(kernels, biases, strict=True)):
        outputs = banks[layer % 2][: len(bias) // 4]
        defines = layer_defines(kernel, bias, step.leak if layer < layers - 1 else 1.0)
        named = {f"input{index}": texture for index, texture in enumerate(inputs)}
        passes.add(
            "restore/network_layer",
            *outputs,
            defines=defines,
            margin=layers * (layer == 0),
            **named,
        )
        inputs = outputs
    passes.add("restore/network_shuffle", target, source=source, corrections=inputs[0])
