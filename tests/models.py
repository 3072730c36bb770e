"""Tiny ONNX models."""

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper


def save(path, nodes, shape, constants=(), kind=TensorProto.FLOAT, more_inputs=()):
    inputs = [helper.make_tensor_value_info(name, kind, shape) for name in ("x", *more_inputs)]
    output = helper.make_tensor_value_info("y", kind, None)
    arrays = [numpy_helper.from_array(array, name) for name, array in dict(constants).items()]
    graph = helper.make_graph(nodes, "tiny", inputs, [output], arrays)
    opsets = [helper.make_opsetid("", 17)]
    onnx.save(helper.make_model(graph, ir_version=9, opset_imports=opsets), path)
    return path


def enlarger(path, channels=3, factor=2, sides=("h", "w"), half=False, last=False, block=1, seed=0):
    """One 5x5 layer that mixes channels, a ReLU and a shuffle. With a `block`, it first folds
    such blocks into channels, and so takes only sizes that are multiples."""
    inner, outputs = channels * block**2, channels * (factor * block) ** 2
    kernel = np.random.default_rng(seed).normal(0, 0.05 / block, (outputs, inner, 5, 5))
    kernel -= kernel.mean((1, 2, 3), keepdims=True)
    for index in range(outputs):
        kernel[index, index * channels // outputs, 2, 2] += 1
    order = [0, 3, 1, 2] if last else [0, 1, 2, 3]
    nodes = [
        helper.make_node("Transpose", ["x"], ["a"], perm=order),
        helper.make_node("SpaceToDepth", ["a"], ["b"], blocksize=block)
        if block > 1
        else helper.make_node("Identity", ["a"], ["b"]),
        helper.make_node("Conv", ["b", "kernel"], ["c"], pads=[2] * 4),
        helper.make_node("Relu", ["c"], ["d"]),
        helper.make_node("DepthToSpace", ["d"], ["e"], blocksize=factor * block, mode="CRD"),
        helper.make_node("Transpose", ["e"], ["y"], perm=np.argsort(order).tolist()),
    ]
    shape = [1, *sides, channels] if last else [1, channels, *sides]
    kind = TensorProto.FLOAT16 if half else TensorProto.FLOAT
    return save(path, nodes, shape, {"kernel": kernel.astype("f2" if half else "f4")}, kind)


def repeating(path, factor=2, trimmed=0, block=1, sides=("h", "w")):
    """Repeats each pixel, and leaves `trimmed` off each edge. It takes multiples of `block`."""
    nodes = [
        helper.make_node("SpaceToDepth", ["x"], ["a"], blocksize=block),
        helper.make_node("DepthToSpace", ["a"], ["b"], blocksize=block),
        helper.make_node("Resize", ["b", "", "scales"], ["c"]),
        helper.make_node("Slice", ["c", "starts", "ends", "axes"], ["y"]),
    ]
    constants = {
        "scales": np.array([1, 1, factor, factor], np.float32),
        "starts": np.array([trimmed] * 2),
        "ends": np.array([-trimmed or 2**30] * 2),
        "axes": np.array([2, 3]),
    }
    return save(path, nodes, [1, 3, *sides], constants)


def filtering(path, gains):
    """Multiplies each channel."""
    constants = {"gains": np.array(gains, np.float32).reshape(1, -1, 1, 1)}
    return save(
        path, [helper.make_node("Mul", ["x", "gains"], ["y"])], [1, len(gains), "h", "w"], constants
    )
