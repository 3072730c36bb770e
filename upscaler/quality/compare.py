"""Scoring methods on cases, and ranking them."""

import statistics
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from upscaler.engines.backend import BackendSpec
from upscaler.errors import UpscalerError
from upscaler.media.scoring import VMAF_MIN_SIDE, vmaf
from upscaler.methods.method import MethodSpec, SourceInfo
from upscaler.options.picture import PictureOptions
from upscaler.picture.geometry import Grid
from upscaler.quality import metrics
from upscaler.quality.cases import Case
from upscaler.scaling.stills import StillScaler

THETAS = [step / 20 for step in range(1, 20)]
TIMED_CALLS = 3
Row = dict[str, str | float | None]


def _scaler(
    case: Case, method: MethodSpec, denoiser: MethodSpec | None, engine: BackendSpec
) -> StillScaler:
    options = replace(
        PictureOptions.parse(size=case.truth.size, fit="stretch"), method=method, denoise=denoiser
    )
    degradation = case.degradation if method.needs_degradation() else None
    source_info = SourceInfo(case.compressed, degradation, fields=case.field is not None)
    return StillScaler(options, engine, align=case.align, source_info=source_info)


def _inner(case: Case) -> tuple[slice, slice]:
    return np.s_[case.border : -case.border or None, case.border : -case.border or None]


def _supervised(
    case: Case, method: MethodSpec, denoiser: MethodSpec | None, engine: BackendSpec
) -> MethodSpec:
    """The VP paper's supervised mode: the theta that comes closest to this picture's truth."""

    def error(candidate: MethodSpec) -> float:
        with closing(_scaler(case, candidate, denoiser, engine)) as scale:
            return metrics.mse(scale(case.small.luma)[_inner(case)], case.truth.luma[_inner(case)])

    return min(
        (MethodSpec(method.method, {**method.given, "theta": theta}) for theta in THETAS), key=error
    )


def score(
    case: Case, method: MethodSpec, denoiser: MethodSpec | None, engine: BackendSpec
) -> tuple[dict[str, float], np.ndarray]:
    """One method's figures on one case, and its enlargement in RGB."""
    figures, inner = {}, _inner(case)
    if method.given.get("theta") == "best":
        method = _supervised(case, method, denoiser, engine)
        figures["theta"] = method.given["theta"]
    with closing(_scaler(case, method, denoiser, engine)) as scale:
        near = case.neighbours(lambda shot: shot.luma)
        luma = scale(case.small.luma, neighbours=near)
        seconds: list[float] = []
        while len(seconds) < TIMED_CALLS and sum(seconds) < 0.2:
            start = time.perf_counter()
            scale(case.small.luma, neighbours=near)
            seconds.append(time.perf_counter() - start)
        rgb = scale(case.small.rgb, neighbours=case.neighbours(lambda shot: shot.rgb))
    lay = Grid.cornered if case.align == "corner" else Grid.centred
    halo = metrics.halo(luma, case.small.luma, lay(case.small.size, case.truth.size))[inner]
    figures |= metrics.measure(luma[inner], case.truth.luma[inner])
    figures |= {
        "psnr_rgb": metrics.psnr(rgb[inner], case.truth.rgb[inner]),
        "halo": float(halo.mean()),
        "max_halo": float(halo.max()),
        "seconds": min(seconds),
    }
    if case.before and min(case.truth.size) >= VMAF_MIN_SIDE:
        figures["vmaf"] = vmaf([case.before.luma, luma], [case.before.luma, case.truth.luma])[-1]
    return figures, rgb


def compare(
    cases: Iterable[Case],
    methods: Sequence[MethodSpec],
    denoiser: MethodSpec | None,
    engine: BackendSpec,
    seen: Callable[[Case, dict[str, np.ndarray]], None] = lambda *_: None,
) -> list[Row]:
    """Means over the cases, best PSNR first. `seen` gets each case with its enlargements."""
    named = {str(method): method for method in methods}
    collected: dict[str, dict[str, list[float]]] = {name: defaultdict(list) for name in named}
    for case in cases:
        pictures = {}
        for name, method in named.items():
            figures, pictures[name] = score(case, method, denoiser, engine)
            for key, value in figures.items():
                collected[name][key].append(value)
        seen(case, pictures)
    if not any(collected.values()):
        raise UpscalerError("the inputs gave no frame to compare")
    ranked = sorted(collected, key=lambda name: -statistics.fmean(collected[name]["psnr"]))
    rows: list[Row] = []
    for name in ranked:
        means = {key: statistics.fmean(values) for key, values in collected[name].items()}
        speed = 1 / means.pop("seconds")
        rows.append(
            {"method": name, **means, "fps": speed, "pictures": len(collected[name]["psnr"])}
        )
    return rows


COLUMNS = {
    "psnr": ("PSNR dB", ".2f"),
    "ssim": ("SSIM", ".4f"),
    "vmaf": ("VMAF", ".1f"),
    "halo": ("halo", ".3f"),
    "fps": ("fps", ".0f"),
    "theta": ("theta", ".3f"),
}


def as_table(rows: Sequence[Row]) -> list[list[str]]:
    """The few figures that fit a table, under their headings."""
    keys = [key for key in COLUMNS if any(key in row for row in rows)]
    body = [
        [str(row["method"]), *(format(row[k], COLUMNS[k][1]) if k in row else "" for k in keys)]
        for row in rows
    ]
    return [["method", *(COLUMNS[key][0] for key in keys)], *body]
