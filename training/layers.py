"""The networks' 3x3 layers as one PyTorch function, on the processor engine's Winograd kernels.

On a processor it is several times as fast as PyTorch's own convolution at these few channels.
Layers after the first are padded with zeros, which is what a flat surround would give them.
"""

import numpy as np
import torch

from upscaler.engines.cpu.restore import winograd
from upscaler.engines.cpu.restore.winograd import BLOCK, GROUP, TERMS, TILE, store_pair
from upscaler.kernels import rows
from upscaler.kernels.arithmetic import align_up
from upscaler.kernels.compiling import inner_kernel, kernel
from upscaler.kernels.simd_f32 import (
    LANES,
    load,
    load16,
    repeat16,
    splat,
    store,
    vmax,
    vmin,
)

TILES = 8
SIDE = TILE * TILES
"""Of a patch's output. Its input is a pixel larger all round."""
PADDED = SIDE + 2
_TO_TERMS = torch.tensor(np.kron(winograd.TAPS_TO_TERMS, winograd.TAPS_TO_TERMS)).float()


@inner_kernel
def _eight_rows(y, stride):
    return y * stride, (y + 2) * stride, (y + 4) * stride, (y + 6) * stride, stride


@inner_kernel
def _convolve(source, inputs, matrices, activation_params, target, outputs, work):
    stride, target_stride = PADDED * inputs, PADDED * outputs
    for y in range(0, SIDE, TILE):
        source_rows, start = _eight_rows(y, stride), (y + 1) * target_stride + outputs
        target_rows = start, start + 2 * target_stride, start + 4 * target_stride, target_stride
        winograd.convolve_strip(
            source,
            source_rows,
            inputs,
            matrices,
            activation_params,
            target,
            target_rows,
            outputs,
            TILES,
            work,
        )


@inner_kernel
def _unbend(slopes, values, activation_params, channels, sums):
    """Takes `slopes` back through the activation, and adds its parameters' gradient to `sums`."""
    for y in range(SIDE):
        for channel in range(0, channels, LANES):
            at = channel
            steep, high = load(activation_params, at), load(activation_params, at + channels)
            gentle, low = (
                load(activation_params, at + 2 * channels),
                load(activation_params, at + 3 * channels),
            )
            knee = load(activation_params, 4 * channels + channel)
            above = above_moment = below = below_moment = splat(0)
            start = ((y + 1) * PADDED + 1) * channels + channel
            for x in range(start, start + SIDE * channels, channels):
                value, slope = load(values, x), load(slopes, x)
                upper = slope * vmax(vmin((value - knee) * splat(1e30), splat(1)), splat(0))
                lower = slope - upper
                above, below = above + upper, below + lower
                above_moment += upper * (value - high)
                below_moment += lower * (value - low)
                store(slopes, x, upper * steep + lower * gentle)
            for part in (above_moment, above, below_moment, below):
                store(sums, at, load(sums, at) + part)
                at += channels


@inner_kernel
def _spread(source, at, step, target, to, target_step):
    """The transpose of the transform from eight terms to six outputs."""
    a, b, c = load(source, at), load(source, at + step), load(source, at + 2 * step)
    d, e, f = load(source, at + 3 * step), load(source, at + 4 * step), load(source, at + 5 * step)
    store_pair(target, to, 7 * target_step, a, f)
    even, odd = a + c + e, b + d + f
    store_pair(target, to + target_step, target_step, even + odd, even - odd)
    even, odd = a + splat(4) * c + splat(16) * e, splat(2) * b + splat(8) * d + splat(32) * f
    store_pair(target, to + 3 * target_step, target_step, even + odd, even - odd)
    even, odd = splat(32) * a + splat(8) * c + splat(2) * e, splat(16) * b + splat(4) * d + f
    store_pair(target, to + 5 * target_step, target_step, even + odd, even - odd)


@inner_kernel
def _add_products(work, terms, pitch, inputs, slopes, outputs, sums, matrix):
    for channel in range(0, inputs, 4):
        for group in range(0, outputs, GROUP):
            to = matrix + channel * outputs + group
            a, b = load16(sums, to), load16(sums, to + outputs)
            c, d = load16(sums, to + 2 * outputs), load16(sums, to + 3 * outputs)
            for tile in range(TILES):
                slope = load16(work, slopes + tile * outputs + group)
                at = terms + tile * pitch + channel
                a, b = a + repeat16(work, at) * slope, b + repeat16(work, at + 1) * slope
                c, d = c + repeat16(work, at + 2) * slope, d + repeat16(work, at + 3) * slope
            store(sums, to, a)
            store(sums, to + outputs, b)
            store(sums, to + 2 * outputs, c)
            store(sums, to + 3 * outputs, d)


@inner_kernel
def _matrix_gradient(source, inputs, slopes, outputs, sums, work):
    """`sums` is (64, outputs, outputs) whatever the inputs; its surplus rows are rubbish."""
    pitch, step = align_up(inputs, GROUP), (PADDED + 1) * outputs
    stride, slope_stride = PADDED * inputs, PADDED * outputs
    spread, terms = TERMS * step, 2 * TERMS * step
    slope_terms = terms + TERMS * BLOCK * pitch
    for y in range(0, SIDE, TILE):
        winograd.transform_input_vertical(source, _eight_rows(y, stride), 0, stride, work, step)
        for x in range(0, SIDE * outputs, LANES):
            at = (y + 1) * slope_stride + outputs + x
            _spread(slopes, at, slope_stride, work, spread + x, step)
        for term_y in range(TERMS):
            winograd.transform_input_horizontal(work, term_y * step, TILES, inputs, terms)
            for tile in range(TILES):
                for channel in range(0, outputs, LANES):
                    at = spread + term_y * step + TILE * tile * outputs + channel
                    to = slope_terms + tile * outputs + channel
                    _spread(work, at, outputs, work, to, BLOCK * outputs)
            for term_x in range(TERMS):
                own = terms + term_x * BLOCK * pitch
                other = slope_terms + term_x * BLOCK * outputs
                matrix = (term_y * TERMS + term_x) * outputs * outputs
                _add_products(work, own, pitch, inputs, other, outputs, sums, matrix)


@kernel
def _forwards(patches, inputs, first, matrices, activation_params, values, channels):
    work = rows.scratch(winograd.work_room(channels))
    for n in range(len(patches)):
        _convolve(patches[n], inputs, first, activation_params[n, 0], values[n, 0], channels, work)
        for layer in range(1, values.shape[1]):
            source, target = values[n, layer - 1], values[n, layer]
            _convolve(
                source,
                channels,
                matrices[layer - 1],
                activation_params[n, layer],
                target,
                channels,
                work,
            )


@kernel
def _backwards(
    patches, inputs, turned, activation_params, values, last_slopes, matrix_sums, bend_sums
):
    channels = last_slopes.shape[3]
    work = rows.scratch(2 * winograd.work_room(channels))
    slopes, earlier = rows.scratch(values.shape[2]), rows.scratch(values.shape[2])
    straight = np.zeros((2, 2, channels), np.float32)
    straight[:, 0] = 1
    for n in range(len(patches)):
        for y in range(SIDE):
            for x in range(0, SIDE * channels, LANES):
                at = (n * SIDE + y) * SIDE * channels + x
                store(slopes, ((y + 1) * PADDED + 1) * channels + x, load(last_slopes, at))
        for layer in range(values.shape[1] - 1, -1, -1):
            _unbend(
                slopes, values[n, layer], activation_params[n, layer], channels, bend_sums[n, layer]
            )
            source, width = (values[n, layer - 1], channels) if layer else (patches[n], inputs)
            _matrix_gradient(source, width, slopes, channels, matrix_sums[layer], work)
            if layer:
                back = turned[layer - 1]
                _convolve(slopes, channels, back, straight.ravel(), earlier, channels, work)
                slopes, earlier = earlier, slopes


def _matrices(kernels: torch.Tensor) -> np.ndarray:
    """From (layers, outputs, inputs, 9)."""
    return (_TO_TERMS @ kernels.transpose(1, 3).flatten(2)).flatten(1).numpy()


_rooms: dict[tuple[int, ...], torch.Tensor] = {}


class Layers(torch.autograd.Function):
    """The result is overwritten by the next call of the same shape."""

    @staticmethod
    def forward(context, patches, first, kernels, activation_params):
        """Patches are (n, 50, 50, inputs), the first kernel (channels, inputs, 9), the others
        (layers - 1, channels, channels, 9), and the bends (n, layers, 4, channels)."""
        count, layers, *_, channels = activation_params.shape
        shape = count, layers, PADDED + 1, PADDED, channels
        values = _rooms[shape] if shape in _rooms else _rooms.setdefault(shape, torch.zeros(shape))
        # Vectors may read a little past a patch's end.
        flat = torch.nn.functional.pad(patches.flatten(1), (0, GROUP)).numpy()
        arrays = _matrices(first[None])[0], _matrices(kernels), activation_params.flatten(2).numpy()
        _forwards(flat, patches.shape[3], *arrays, values.flatten(2).numpy(), channels)
        context.kept = flat, patches.shape[3], kernels.detach(), activation_params.detach(), values
        return values[:, -1, 1 : SIDE + 1, 1:-1].contiguous()

    @staticmethod
    def backward(context, slopes):
        flat, inputs, kernels, activation_params, values = context.kept
        _, layers, *_, channels = activation_params.shape
        steep, high, gentle, low = activation_params.unbind(2)
        knees = (steep * low - gentle * high) / (steep - gentle)
        matrix_sums, bend_sums = (
            torch.zeros(layers, TERMS**2, channels**2),
            torch.zeros(activation_params.shape),
        )
        _backwards(
            flat,
            inputs,
            _matrices(kernels.transpose(1, 2).flip(3)),
            torch.cat([activation_params.flatten(2), knees], 2).numpy(),
            values.flatten(2).numpy(),
            slopes.contiguous().numpy(),
            matrix_sums.flatten(1).numpy(),
            bend_sums.flatten(2).numpy(),
        )
        bend_sums[..., 0::2, :] /= activation_params[..., 0::2, :]
        taps = (_TO_TERMS.T @ matrix_sums).view(layers, 9, channels, channels).transpose(1, 3)
        return None, taps[0, :, :inputs], taps[1:], bend_sums
