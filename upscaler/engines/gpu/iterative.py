"""The passes of constraint-based interpolation and of the denoisers."""

from collections.abc import Callable

from upscaler.engines.gpu import resample
from upscaler.engines.gpu.passes import Passes, Texture
from upscaler.methods import steps
from upscaler.methods.classic.denoise import WAVELET_BLOCK, WAVELET_LEVELS, universal_factor
from upscaler.picture.arithmetic import ceil_div

SUMMED_BLOCK = 16


def _rounds(passes: Passes, count: int, target: Texture) -> list[Texture]:
    """Where each round writes: two float planes in turn, and last the target."""
    pair = passes.texture(target.size), passes.texture(target.size)
    return [*(pair[index % 2] for index in range(count - 1)), target]


def constraint(
    passes: Passes, step: steps.Constraint, source: Texture, start: Texture, target: Texture
) -> None:
    level = step.level / passes.unit
    sensed, residual = passes.texture(source.size), passes.texture(source.size)
    pull, contours = passes.texture(target.size), passes.texture(target.size, 4)
    sense, spread = resample.Filter(passes, step.sense), resample.Filter(passes, step.spread)
    constants = {
        "source": source,
        "source_contours": passes.add(
            "resample/contours", passes.texture(source.size, 4), source=source, level=level
        ),
        "weights": (step.sensor, step.smooth, step.sharpen),
        "level": level,
        **resample.cell_tables(passes, step.grid),
    }
    estimate = start
    for corrected in _rounds(passes, step.iterations, target):
        sense.apply(estimate, sensed)
        passes.add("resample/difference", residual, first=source, second=sensed)
        spread.apply(residual, pull)
        passes.add("resample/contours", contours, source=estimate, level=level)
        passes.add(
            "resample/constraint",
            corrected,
            estimate=estimate,
            contours=contours,
            pull=pull,
            **constants,
        )
        estimate = corrected


def diffuse(passes: Passes, step: steps.Diffuse, source: Texture, target: Texture) -> None:
    contrast, before = step.contrast / passes.unit, source
    for after in _rounds(passes, step.iterations, target):
        before = passes.add(
            "denoise/diffuse",
            after,
            source=before,
            original=source,
            contrast=contrast,
            exponential=step.exponential,
        )


def _energy(passes: Passes, bands: Texture) -> Texture:
    sums = bands
    while sums is bands or sums.size != (1, 1):
        smaller = passes.texture([ceil_div(side, SUMMED_BLOCK) for side in sums.size], 4)
        sums = passes.add("denoise/sum_blocks", smaller, source=sums, square=sums is bands)
    return sums


def wavelet_threshold(
    passes: Passes,
    step: steps.WaveletThreshold,
    source: Texture,
    target: Texture,
    sigma: Callable[[], float],
) -> None:
    blocks = [ceil_div(side, WAVELET_BLOCK) for side in step.size]
    levels = [source]
    for level in reversed(range(WAVELET_LEVELS)):
        bands = passes.texture([count << level for count in blocks], 4)
        levels.append(passes.add("denoise/haar", bands, source=levels[-1]))
    mean = levels[-1]
    for level in range(WAVELET_LEVELS, 0, -1):
        mean = passes.add(
            "denoise/haar_shrink",
            passes.texture(levels[level - 1].size) if level > 1 else target,
            mean=mean,
            bands=levels[level],
            energy=_energy(passes, levels[level]),
            sigma=lambda: sigma() / passes.unit,
            universal=universal_factor(step) if step.universal else -1.0,
            soft=step.soft,
        )
