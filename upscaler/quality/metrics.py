"""How close an enlargement is to the truth. Planes hold 8-bit levels."""

import math

import numpy as np

from upscaler.picture.geometry import Grid

PEAK = 255
SSIM_RADIUS, SSIM_SIGMA = 5, 1.5
MIN_SIDE = 2 * SSIM_RADIUS + 1


def mse(result: np.ndarray, truth: np.ndarray) -> float:
    return float(np.mean(np.square(result.astype(np.float64) - truth)))


def psnr(result: np.ndarray, truth: np.ndarray) -> float:
    error = mse(result, truth)
    return 10 * math.log10(PEAK**2 / error) if error else math.inf


def _windowed(plane: np.ndarray) -> np.ndarray:
    """Gaussian means of the windows that lie wholly inside."""
    weights = np.exp(-(np.arange(-SSIM_RADIUS, SSIM_RADIUS + 1) ** 2) / (2 * SSIM_SIGMA**2))
    for axis in (0, 1):
        windows = np.lib.stride_tricks.sliding_window_view(plane, MIN_SIDE, axis)
        plane = np.einsum("ijk,k->ij", windows, weights / weights.sum())
    return plane


def ssim(result: np.ndarray, truth: np.ndarray) -> float:
    """Wang, Bovik, Sheikh and Simoncelli's index, with their window and constants."""
    a, b = result.astype(np.float64), truth.astype(np.float64)
    mean_a, mean_b = _windowed(a), _windowed(b)
    product, squares = mean_a * mean_b, mean_a**2 + mean_b**2
    covariance, variances = _windowed(a * b) - product, _windowed(a * a + b * b) - squares
    c1, c2 = (0.01 * PEAK) ** 2, (0.03 * PEAK) ** 2
    return float(
        np.mean((2 * product + c1) * (2 * covariance + c2) / ((squares + c1) * (variances + c2)))
    )


def cross_correlation(result: np.ndarray, truth: np.ndarray) -> float:
    a, b = ((plane - plane.mean()).ravel() for plane in (result, truth))
    spread = math.sqrt(float(a @ a) * float(b @ b))
    return float(a @ b) / spread if spread else float(not a.any() and not b.any())


def laplacian(plane: np.ndarray) -> np.ndarray:
    p = plane.astype(np.float64)
    return p[:-2, 1:-1] + p[2:, 1:-1] + p[1:-1, :-2] + p[1:-1, 2:] - 4 * p[1:-1, 1:-1]


def curvatures(plane: np.ndarray) -> tuple[float, float]:
    """The mean absolute curvature of the contours, and its mean product with the gradient."""
    p = plane.astype(np.float32)
    left, right, up, vertical, here = (
        p[1:-1, :-2],
        p[1:-1, 2:],
        p[:-2, 1:-1],
        p[2:, 1:-1],
        p[1:-1, 1:-1],
    )
    dx, dy = (right - left) / 2, (vertical - up) / 2
    xy = (p[2:, 2:] + p[:-2, :-2] - p[2:, :-2] - p[:-2, 2:]) / 4
    squared = np.maximum(dx * dx + dy * dy, 1e-6)
    along = (
        dx * dx * (up + vertical - 2 * here)
        - 2 * dx * dy * xy
        + dy * dy * (left + right - 2 * here)
    )
    weighted = np.abs(along) / squared
    return float(np.mean(weighted / np.sqrt(squared), dtype=np.float64)), float(
        np.mean(weighted, dtype=np.float64)
    )


def halo(result: np.ndarray, source: np.ndarray, grid: Grid) -> np.ndarray:
    """How far each output pixel leaves the range of the four source pixels around it."""
    padded = np.pad(source, (0, 1), "edge")
    corners = np.stack([padded[:-1, :-1], padded[:-1, 1:], padded[1:, :-1], padded[1:, 1:]])
    cells = np.ix_(grid.y.cells()[0], grid.x.cells()[0])
    return np.abs(
        result.astype(np.int16)
        - result.clip(corners.min(axis=0)[cells], corners.max(axis=0)[cells])
    )


def measure(result: np.ndarray, truth: np.ndarray) -> dict[str, float]:
    error = np.abs(result.astype(np.float64) - truth)
    curvature, weighted = curvatures(result)
    return {
        "psnr": psnr(result, truth),
        "ssim": ssim(result, truth),
        "mse": mse(result, truth),
        "rmse": math.sqrt(mse(result, truth)),
        "mae": float(error.mean()),
        "max_error": float(error.max()),
        "correlation_parameter": cross_correlation(laplacian(result), laplacian(truth)),
        "cross_correlation": cross_correlation(result, truth),
        "curvature": curvature,
        "weighted_curvature": weighted,
    }
