"""Each paper's main table, on any folder of pictures.

python -m benchmarks.papers nohalo|vp|denoise|constraint FOLDER
"""

import argparse
import math
import statistics
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.interpolate import PchipInterpolator

import upscaler
from benchmarks.common import show
from upscaler.engines.backend import BackendSpec
from upscaler.inputs.folders import expand
from upscaler.jobs.image import PICTURES
from upscaler.methods.classic.linear import METHODS as LINEAR
from upscaler.methods.registry import parse_denoiser, parse_method
from upscaler.quality import metrics
from upscaler.quality.cases import Protocol, cases
from upscaler.quality.compare import compare
from upscaler.quality.material import still

# The steps at which the input and the truth are taken from the picture.
NOHALO_TABLES = {
    "Table 2: factors 8/7 to 3/2": [(step + 1, step) for step in range(2, 8)],
    "Table 3: factors 2 to 7": [(step, 1) for step in range(2, 8)],
    "Table 4: factors 8 to 16": [(step, 1) for step in (8, 10, 12, 14, 15, 16)],
}
NOISE_SIGMA = 10


def pictures(folder):
    return [still(path) for path in expand([folder], None, PICTURES)]


def table(folder, protocol, methods, denoiser=None):
    chosen = [parse_method(text) for text in methods]
    rows = compare(
        cases([folder], None, protocol),
        chosen,
        denoiser and parse_denoiser(denoiser),
        BackendSpec(),
    )
    return [next(row for row in rows if row["method"] == str(method)) for method in chosen]


def monotone(small, shape):
    """Fritsch and Carlson's spline, a baseline that the product does not offer."""
    for axis, length in enumerate(shape):
        knots = np.arange(small.shape[axis])
        small = PchipInterpolator(knots, small, axis)(np.linspace(0, knots[-1], length))
    return small.round()


def nohalo(folder):
    planes, names = (
        [shot.luma for shot in pictures(folder)],
        ["nohalo", "monotone", *(m.name for m in LINEAR)],
    )
    for title, tasks in NOHALO_TABLES.items():
        figures = defaultdict(list)
        for plane in planes:
            for coarse, fine in tasks:
                step = math.lcm(coarse, fine)
                whole = plane[tuple(slice((side - 1) // step * step + 1) for side in plane.shape)]
                small, truth = whole[::coarse, ::coarse], whole[::fine, ::fine]
                for name in names:
                    if name == "monotone":
                        result = monotone(small, truth.shape)
                    else:
                        result = upscaler.resize(small, truth.shape[::-1], name, align="corner")
                    error = np.abs(result.astype(float) - truth)
                    figures[name].append(
                        (
                            metrics.mse(result, truth),
                            error.mean(),
                            error.max(),
                            metrics.ssim(result, truth),
                        )
                    )
        means = {name: np.mean(own, axis=0).tolist() for name, own in figures.items()}
        rows = sorted(
            ((name, mse**0.5, *rest) for name, (mse, *rest) in means.items()),
            key=lambda row: row[1],
        )
        show(title, [("", "RMSE", "mean error", "largest error", "SSIM"), *rows])


def vp(folder):
    methods = ["bicubic", "lci", "vp:theta=best"]
    for title, scales in (
        ("Tables 3 and 5: enlarging", (2, 3, 4)),
        ("Tables 4 and 5: shrinking", (1 / 2, 1 / 3, 1 / 4)),
    ):
        rows = [
            (f"{row['method']} x{scale:.2g}", row["psnr"], row["ssim"], row.get("theta", ""))
            for scale in scales
            for row in table(folder, Protocol(scale), methods)
        ]
        show(title, [("", "PSNR", "SSIM", "theta"), *rows])


def denoise(folder):
    methods, rows = ["nearest", "bilinear", "bicubic", "lanczos"], []
    for denoiser in (None, "pde", "wavelet"):
        for scale in (2, 4, 8, 10):
            for row in table(folder, Protocol(scale), methods, denoiser):
                name = f"{denoiser or 'none'}, {row['method']}, x{scale}"
                rows.append(
                    (name, *(row[key] for key in ("psnr", "mse", "correlation_parameter", "ssim")))
                )
    show("Table 4.2.1", [("", "PSNR", "MSE", "CP", "SSIM"), *rows])
    rng, scores = np.random.default_rng(0), defaultdict(list)
    for shot in pictures(folder):
        noisy = (
            (shot.luma + rng.normal(0, NOISE_SIGMA, shot.luma.shape))
            .round()
            .clip(0, 255)
            .astype(np.uint8)
        )
        for denoiser in (None, "pde", "wavelet"):
            scores[denoiser or "none"].append(
                metrics.psnr(upscaler.resize(noisy, scale=1, denoise=denoiser), shot.luma)
            )
    show(
        f"Noise of sigma {NOISE_SIGMA}, not scaled: PSNR",
        [(name, statistics.fmean(own)) for name, own in scores.items()],
    )


def constraint(folder):
    # The thesis spreads its correction over the 16 pixels of a source pixel, so its 0.6 is our
    # 0.0375.
    methods = [
        "nearest",
        "bilinear",
        "bicubic",
        "quad",
        "constraint:sensor=0.0375",
        "constraint",
        "constraint:sensor=0.6",
    ]
    keys = "psnr", "mse", "mae", "cross_correlation", "curvature", "weighted_curvature"
    rows = [
        (row["method"], *(row[key] for key in keys))
        for row in table(folder, Protocol(4, "box"), methods)
    ]
    show("Table 4.2", [("", "PSNR", "MSE", "MAE", "CCC", "MCC", "MWCC"), *rows])


def main():
    papers = {paper.__name__: paper for paper in (nohalo, vp, denoise, constraint)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paper", choices=papers)
    parser.add_argument("folder", type=Path)
    options = parser.parse_args()
    papers[options.paper](str(options.folder))


if __name__ == "__main__":
    main()
