"""`restore` with its motion estimate and chroma, plainly, in float64 and 8-bit levels."""

import numpy as np
from scipy import ndimage

from tests.reference import linear
from upscaler.methods.restore import motion
from upscaler.methods.restore.networks import LEAK
from upscaler.methods.restore.weights import SHIPPED

CELL = 4


def halved(plane):
    for axis in (0, 1):
        plane = ndimage.correlate1d(
            plane, np.array([1, 3, 3, 1]) / 8, axis, mode="nearest", origin=-1
        )
    return plane[::2, ::2]


def inherited(cells, shape):
    """Bilinear, from cells of twice the size."""
    positions = np.indices(shape) / 2 - 0.25
    return np.array([ndimage.map_coordinates(c, positions, order=1, mode="nearest") for c in cells])


def cell_shape(plane):
    return tuple(-(-side // CELL) for side in plane.shape)


def by_pixel(cells):
    return cells.repeat(CELL, -1).repeat(CELL, -2)


def sample(plane, y, x):
    return plane[y.clip(0, plane.shape[0] - 1), x.clip(0, plane.shape[1] - 1)]


def moved(plane, flow, kernel):
    dx, dy = by_pixel(flow[:2])
    y, x = np.indices(dx.shape) + np.floor([dy, dx]).astype(int)
    return sum(
        kernel(abs(j - dy % 1)) * kernel(abs(i - dx % 1)) * sample(plane, y + j, x + i)
        for j in range(-1, 3)
        for i in range(-1, 3)
    )


def triangle(x):
    return np.maximum(1 - x, 0)


def catmull_rom(x):
    return np.where(x < 1, 1.5 * x**3 - 2.5 * x**2 + 1, -0.5 * x**3 + 2.5 * x**2 - 4 * x + 2)


def improved(own, other, flow):
    rows, columns = flow.shape[1:]
    y, x = np.indices((CELL * rows, CELL * columns))
    gx = (sample(own, y, x + 1) - sample(own, y, x - 1)) / 2
    gy = (sample(own, y + 1, x) - sample(own, y - 1, x)) / 2
    e = moved(other, flow, triangle) - sample(own, y, x)
    products = np.array([gx * gx, gx * gy, gy * gy, gx * e, gy * e, e * e])
    xx, xy, yy, xe, ye, ee = products.reshape(6, rows, CELL, columns, CELL).mean((2, 4))
    weight, (dx, dy) = (ee + motion.MIN_MISMATCH**2) ** -0.5, flow[:2]
    equations = weight * [xx, xy, yy, xx * dx + xy * dy - xe, xy * dx + yy * dy - ye]
    mismatch = ee / (motion.NOISE**2 + motion.FLOW_TOLERANCE**2 * (xx + yy))
    window = np.outer([1, 2, 1], [1, 2, 1]) / 16
    a, b, c, p, q, *mean, mismatch = (
        ndimage.correlate(each, window, mode="nearest") for each in (*equations, dx, dy, mismatch)
    )
    matrices = np.array([[a, b], [b, c]]).T + motion.SMOOTHNESS * np.eye(2)
    pulls = np.array([p, q]) + motion.SMOOTHNESS * np.array(mean)
    step = np.linalg.solve(matrices, pulls.T[..., None])[..., 0].T - mean
    return np.array(
        [*(mean + step.clip(-motion.MAX_STEP, motion.MAX_STEP)), (2 - mismatch).clip(0, 1)]
    )


def flow_to(own, other):
    """For each 4x4 cell: across, down and the trust."""
    levels = [(halved(own), halved(other))]
    while len(levels) < motion.MAX_LEVELS and min(levels[-1][0].shape) > 2 * motion.MIN_SIDE - 2:
        levels.append(tuple(map(halved, levels[-1])))
    flow = np.zeros((3, 1, 1))
    for pair in reversed(levels):
        flow = 2 * inherited(flow, cell_shape(pair[0]))
        for _ in range(motion.ROUNDS):
            flow = improved(*pair, flow)
    return inherited(flow, cell_shape(own)) * np.array([2, 2, 1])[:, None, None]


def luma_inputs(own, before, after, field):
    plain, signed, inside = [], [], np.s_[: own.shape[0], : own.shape[1]]
    for other in (before, after):
        flow = flow_to(own, other)
        _, dy, confidence = (each[inside] for each in by_pixel(flow))
        plain.append((moved(other, flow, catmull_rom)[inside] - own) * confidence)
        landing = np.arange(len(own))[:, None] + dy + (field or 0)
        signed.append(plain[-1] * (1 - 2 * abs(landing % 2 - 1)))
    return np.array([own, *plain, *signed[: 0 if field is None else 2]])


def corrections(name, features, inputs):
    """`inputs` has a margin of a pixel a layer."""
    held = {key: array.astype(float) for key, array in SHIPPED[name].items()}
    film, kernels = held["film_bias"], [held["first"], *held["inner"]]
    if features is not None:
        hidden = np.tanh(held["film_hidden_weight"] @ features + held["film_hidden_bias"])
        film = film + held["film_weight"] @ hidden
        for expert, routing in enumerate(held.get("routing", [])):
            share = routing @ np.r_[hidden, features]
            own = [held["first_experts"][expert], *held["inner_experts"][expert]]
            kernels = [kernel + share * each for kernel, each in zip(kernels, own, strict=True)]
    values = inputs
    for layer, kernel in enumerate(kernels):
        windows = np.lib.stride_tricks.sliding_window_view(values, (3, 3), (1, 2))
        sums = np.einsum("oiab,iyxab->oyx", kernel, windows, optimize=True)
        gain, threshold = film[layer][..., None, None]
        bent = np.exp(gain) * sums + threshold
        values = np.maximum(bent, LEAK * bent) - np.maximum(threshold, LEAK * threshold)
    return np.einsum("co,cyx->oyx", held["head"], values)


def shuffled(blocks):
    _, height, width = blocks.shape
    return blocks.reshape(2, 2, height, width).transpose(2, 0, 3, 1).reshape(2 * height, 2 * width)


def depth(name):
    return len(SHIPPED[name]["inner"]) + 1


def luma(name, features, own, before, after, field):
    inputs = luma_inputs(*(plane.astype(float) for plane in (own, before, after)), field)
    padded = np.pad(inputs, [(0, 0), *[(depth(name),) * 2] * 2], "edge")
    return shuffled(own + corrections(name, features, padded))


def chroma_differences(frame, other):
    """Of Cb and Cr. In centred 4:2:0, each 2x2 block of luma has one sample of them."""
    rows, columns = frame[1].shape
    flow = flow_to(frame[0].astype(float), other[0].astype(float))
    dx, dy, confidence = flow.repeat(2, 1).repeat(2, 2)[:, :rows, :columns]
    positions = np.indices((rows, columns)) + np.array([dy, dx]) / 2
    differences = [
        (ndimage.map_coordinates(b.astype(float), positions, order=1, mode="nearest") - a)
        for a, b in zip(frame[1:], other[1:], strict=True)
    ]
    return np.pad((differences * confidence)[:, 1:-1, 1:-1], [(0, 0), (1, 1), (1, 1)])


def chroma(name, features, frame, before, after):
    """From centred 4:2:0 to the size of luma."""
    own, blue, red = frame
    (height, width), margin = own.shape, 2 * depth(name)
    spread = [
        linear.scale("bicubic", p.astype(float), 2 * p.shape[1], 2 * len(p))[:height, :width]
        for p in (blue, red)
    ]
    sides = [(margin, margin + side % 2) for side in own.shape]
    padded = np.pad([*spread, own], [(0, 0), *sides], "edge")
    blocks = np.array([plane[y::2, x::2] for plane in padded for y, x in np.ndindex(2, 2)])
    differences = np.concatenate([chroma_differences(frame, other) for other in (before, after)])
    differences = np.pad(differences, [(0, 0), *[(depth(name),) * 2] * 2])
    both = np.split(corrections(name, features, np.concatenate([blocks, differences])), 2)
    return [
        plane + shuffled(each)[:height, :width] for plane, each in zip(spread, both, strict=True)
    ]
