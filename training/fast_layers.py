"""`training.model.plain_layers` on the processor engine's Winograd kernels, with its gradients.

On a processor it is several times as fast as PyTorch's own convolution at these few channels.
tests/training/test_layers.py holds the two equal.

With B, G and A the transforms of input, taps and output, a layer's tile is A[(G w) * (B x)]. So:

    for the input:    the same convolution, of the output's gradient with flipped kernels
    for the matrices: the sum over tiles of (B x) times (A' gradient), which G' takes to the taps

Arrays are flat, and a pixel's channels lie side by side. A layer's activations are PADDED pixels
square, and their outer ring stays zero.
"""

import weakref
from collections import defaultdict

import numpy as np
import torch

from training.patches import PADDED, SIDE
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

TILES = SIDE // TILE
# Multiplying by it and clamping to 0..1 makes a step, as the vectors have no comparison.
STEP_GAIN = 1e30
_TO_TERMS = np.kron(winograd.TAPS_TO_TERMS, winograd.TAPS_TO_TERMS).astype(np.float32)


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
def _one_if_positive(values):
    return vmax(vmin(values * splat(STEP_GAIN), splat(1)), splat(0))


@inner_kernel
def _activation_backward(grads, activations, params, channels, param_grads):
    """Take `grads` back through the activation in place, and add to its parameters' gradient.

    `params` has a fifth row: the activation at the knee, where its two lines cross. Only
    activations were kept, so a slope's gradient comes out multiplied by that slope.
    """
    for y in range(SIDE):
        for channel in range(0, channels, LANES):
            upper_slope = load(params, channel)
            upper_offset = load(params, channel + channels)
            lower_slope = load(params, channel + 2 * channels)
            lower_offset = load(params, channel + 3 * channels)
            knee = load(params, channel + 4 * channels)
            upper_slope_grad = upper_offset_grad = lower_slope_grad = lower_offset_grad = splat(0)
            start = ((y + 1) * PADDED + 1) * channels + channel
            for x in range(start, start + SIDE * channels, channels):
                activation, grad = load(activations, x), load(grads, x)
                upper = grad * _one_if_positive(activation - knee)
                lower = grad - upper
                upper_slope_grad += upper * (activation - upper_offset)
                upper_offset_grad += upper
                lower_slope_grad += lower * (activation - lower_offset)
                lower_offset_grad += lower
                store(grads, x, upper * upper_slope + lower * lower_slope)
            at = channel
            for part in (upper_slope_grad, upper_offset_grad, lower_slope_grad, lower_offset_grad):
                store(param_grads, at, load(param_grads, at) + part)
                at += channels


@inner_kernel
def _output_transform_backward(source, at, step, target, to, target_step):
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
def _add_products(work, terms, pitch, inputs, grads, outputs, sums, matrix):
    for channel in range(0, inputs, 4):
        for group in range(0, outputs, GROUP):
            to = matrix + channel * outputs + group
            a, b = load16(sums, to), load16(sums, to + outputs)
            c, d = load16(sums, to + 2 * outputs), load16(sums, to + 3 * outputs)
            for tile in range(TILES):
                grad = load16(work, grads + tile * outputs + group)
                at = terms + tile * pitch + channel
                a, b = a + repeat16(work, at) * grad, b + repeat16(work, at + 1) * grad
                c, d = c + repeat16(work, at + 2) * grad, d + repeat16(work, at + 3) * grad
            store(sums, to, a)
            store(sums, to + outputs, b)
            store(sums, to + 2 * outputs, c)
            store(sums, to + 3 * outputs, d)


@inner_kernel
def _matrix_gradient(source, inputs, grads, outputs, sums, work):
    """Add one patch's gradient of a layer's 64 matrices to `sums`.

    `sums` is (64, outputs, outputs) for every layer. The first has fewer inputs, and the rows
    past them hold whatever lay in the padding, so the caller cuts them off.
    """
    pitch, step = align_up(inputs, GROUP), (PADDED + 1) * outputs
    stride, grad_stride = PADDED * inputs, PADDED * outputs
    spread, terms = TERMS * step, 2 * TERMS * step
    grad_terms = terms + TERMS * BLOCK * pitch
    for y in range(0, SIDE, TILE):
        winograd.transform_input_vertical(source, _eight_rows(y, stride), 0, stride, work, step)
        for x in range(0, SIDE * outputs, LANES):
            at = (y + 1) * grad_stride + outputs + x
            _output_transform_backward(grads, at, grad_stride, work, spread + x, step)
        for term_y in range(TERMS):
            winograd.transform_input_horizontal(work, term_y * step, TILES, inputs, terms)
            for tile in range(TILES):
                for channel in range(0, outputs, LANES):
                    at = spread + term_y * step + TILE * tile * outputs + channel
                    to = grad_terms + tile * outputs + channel
                    _output_transform_backward(work, at, outputs, work, to, BLOCK * outputs)
            for term_x in range(TERMS):
                own = terms + term_x * BLOCK * pitch
                other = grad_terms + term_x * BLOCK * outputs
                matrix = (term_y * TERMS + term_x) * outputs * outputs
                _add_products(work, own, pitch, inputs, other, outputs, sums, matrix)


@inner_kernel
def _to_terms(taps, count, matrices):
    """Take a kernel's nine matrices of `count` numbers to the 64 of Winograd's terms."""
    for at in range(0, count, LANES):
        for term in range(TERMS**2):
            total = splat(0)
            for tap in range(9):
                total += splat(_TO_TERMS[term, tap]) * load(taps, tap * count + at)
            store(matrices, term * count + at, total)


@inner_kernel
def _to_taps(matrices, count, taps):
    """The transpose of `_to_terms`. It clears the matrices."""
    for term in range(0, TERMS**2, 4):
        for at in range(0, count, LANES):
            first = term * count + at
            a, b = load(matrices, first), load(matrices, first + count)
            c, d = load(matrices, first + 2 * count), load(matrices, first + 3 * count)
            for tap in range(9):
                total = load(taps, tap * count + at)
                total += splat(_TO_TERMS[term, tap]) * a + splat(_TO_TERMS[term + 1, tap]) * b
                total += splat(_TO_TERMS[term + 2, tap]) * c + splat(_TO_TERMS[term + 3, tap]) * d
                store(taps, tap * count + at, total)
    matrices[:] = 0


@kernel
def _forward(patches, inputs, first, kernels, activation_params, activations, channels):
    work = rows.scratch(winograd.work_room(channels))
    matrices = rows.scratch(TERMS**2 * channels**2)
    for n in range(len(patches)):
        for layer in range(activations.shape[1]):
            source, width = (activations[n, layer - 1], channels) if layer else (patches[n], inputs)
            _to_terms(kernels[n, layer - 1] if layer else first[n], width * channels, matrices)
            params, target = activation_params[n, layer], activations[n, layer]
            _convolve(source, width, matrices, params, target, channels, work)


@kernel
def _backward(
    patches,
    inputs,
    flipped_kernels,
    activation_params,
    activations,
    output_grads,
    tap_grads,
    activation_grads,
):
    channels = output_grads.shape[3]
    work = rows.scratch(2 * winograd.work_room(channels))
    grads, earlier = rows.scratch(activations.shape[2]), rows.scratch(activations.shape[2])
    matrices, sums = rows.scratch(TERMS**2 * channels**2), rows.scratch(TERMS**2 * channels**2)
    identity = np.zeros((2, 2, channels), np.float32)
    identity[:, 0] = 1
    for n in range(len(patches)):
        for y in range(SIDE):
            for x in range(0, SIDE * channels, LANES):
                at = (n * SIDE + y) * SIDE * channels + x
                store(grads, ((y + 1) * PADDED + 1) * channels + x, load(output_grads, at))
        for layer in range(activations.shape[1] - 1, -1, -1):
            _activation_backward(
                grads,
                activations[n, layer],
                activation_params[n, layer],
                channels,
                activation_grads[n, layer],
            )
            source, width = (activations[n, layer - 1], channels) if layer else (patches[n], inputs)
            _matrix_gradient(source, width, grads, channels, sums, work)
            _to_taps(sums, channels**2, tap_grads[n, layer])
            if layer:
                _to_terms(flipped_kernels[n, layer - 1], channels**2, matrices)
                _convolve(grads, channels, matrices, identity.ravel(), earlier, channels, work)
                grads, earlier = earlier, grads


def _by_tap(kernels: torch.Tensor) -> np.ndarray:
    """Flatten kernels that end in (outputs, inputs, 9), in the reverse order."""
    return kernels.detach().transpose(-1, -3).flatten(-3).contiguous().numpy()


_free_buffers: defaultdict[tuple[int, ...], list[torch.Tensor]] = defaultdict(list)


class _Activations:
    """Every layer's output in one forward pass. Fresh memory is slow, so the buffer is reused,
    but only once no backward pass can need it."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        free = _free_buffers[shape]
        self.buffer = free.pop() if free else torch.zeros(shape)
        weakref.finalize(self, free.append, self.buffer)


class FastLayers(torch.autograd.Function):
    """Takes the arguments of `plain_layers`, for patches that are PADDED pixels square."""

    @staticmethod
    def forward(context, patches, first, kernels, params):
        count, layers, _, channels = params.shape
        inputs = patches.shape[3]
        activations = _Activations((count, layers, PADDED + 1, PADDED, channels))
        # Vectors may read a little past a patch's end.
        flat = torch.nn.functional.pad(patches.flatten(1), (0, GROUP)).numpy()
        _forward(
            flat,
            inputs,
            _by_tap(first),
            _by_tap(kernels),
            params.detach().flatten(2).contiguous().numpy(),
            activations.buffer.flatten(2).numpy(),
            channels,
        )
        context.kept = flat, inputs, kernels.detach(), params.detach(), activations
        return activations.buffer[:, -1, 1 : SIDE + 1, 1:-1].contiguous()

    @staticmethod
    def backward(context, grads):
        flat, inputs, kernels, params, activations = context.kept
        count, layers, _, channels = params.shape
        upper_slope, upper_offset, lower_slope, lower_offset = params.unbind(2)
        knees = upper_slope * lower_offset - lower_slope * upper_offset
        knees /= upper_slope - lower_slope
        tap_grads = torch.zeros(count, layers, 9, channels, channels)
        param_grads = torch.zeros(params.shape)
        _backward(
            flat,
            inputs,
            _by_tap(kernels.transpose(2, 3).flip(4)),
            torch.cat([params.flatten(2), knees], 2).numpy(),
            activations.buffer.flatten(2).numpy(),
            grads.contiguous().numpy(),
            tap_grads.flatten(2).numpy(),
            param_grads.flatten(2).numpy(),
        )
        param_grads[..., 0::2, :] /= params[..., 0::2, :]
        taps = tap_grads.transpose(2, 4)
        return None, taps[:, 0, :, :inputs], taps[:, 1:], param_grads
