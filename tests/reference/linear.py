import numpy as np
from scipy import interpolate, special


def positions(source, target, corner=False):
    index = np.arange(target)
    if corner:
        return index * (source - 1) / max(target - 1, 1)
    return ((2 * index + 1) * source - target) / (2 * target)


def cubic(b, c):
    def curve(x):
        near = (12 - 9 * b - 6 * c) * x**3 + (-18 + 12 * b + 6 * c) * x**2 + 6 - 2 * b
        far = (-b - 6 * c) * x**3 + (6 * b + 30 * c) * x**2 - (12 * b + 48 * c) * x + 8 * b + 24 * c
        return np.where(x < 1, near, far) / 6

    return curve


def blackman(x):
    return 0.42 + 0.5 * np.cos(np.pi * x) + 0.08 * np.cos(2 * np.pi * x)


def windowed(window):
    return lambda x: np.sinc(x) * window(np.minimum(x / 3, 1)), 3


KERNELS = {
    "bilinear": (lambda x: 1 - x, 1),
    "bicubic": (cubic(0, 0.5), 2),
    "mitchell": (cubic(1 / 3, 1 / 3), 2),
    "hermite": (lambda x: 2 * x**3 - 3 * x**2 + 1, 1),
    "gaussian": (lambda x: np.exp(-(x**2) / (2 * 0.5**2)), 2),
    "lagrange": (
        lambda x: np.where(x < 1, x**3 / 2 - x**2 - x / 2 + 1, -(x**3) / 6 + x**2 - 11 * x / 6 + 1),
        2,
    ),
    "bessel": (
        lambda x: special.j1(np.pi * (x + 1e-12)) / (x + 1e-12) * blackman(x / 3.2383),
        3.2383,
    ),
    "lanczos": windowed(np.sinc),
    "blackman": windowed(blackman),
    "hamming": windowed(lambda x: 0.54 + 0.46 * np.cos(np.pi * x)),
    "hann": windowed(lambda x: np.cos(np.pi * x / 2) ** 2),
    "kaiser": windowed(lambda x: special.i0(6.5 * np.sqrt(1 - x**2))),
    "parzen": windowed(lambda x: np.where(x < 0.5, 1 - 6 * x**2 * (1 - x), 2 * (1 - x) ** 3)),
    "welch": windowed(lambda x: 1 - x**2),
}


def kernel_matrix(curve, radius, source, places, width):
    matrix, reach = np.zeros((len(places), source)), radius * width
    indices = np.floor(places - reach).astype(int)[:, None] + np.arange(int(2 * reach) + 3)
    distances = np.abs(indices - places[:, None]) / width
    weights = np.where(distances <= radius, curve(distances), 0)
    np.add.at(matrix, (np.arange(len(places))[:, None], indices.clip(0, source - 1)), weights)
    return matrix / matrix.sum(axis=1, keepdims=True)


def vp_matrix(source, target, theta):
    """Equations 5 to 7 of the paper: sums of cosines, not the closed form."""
    n, m = source, int(theta * source)
    nodes, angles = (np.arange(n) + 0.5) * np.pi / n, (np.arange(target) + 0.5) * np.pi / target
    r, angles = np.arange(1, n), angles[:, None]
    basis = np.cos(r * angles)
    if m:
        filtered = ((n + m - r) * basis + (n - m - r) * np.cos((2 * n - r) * angles)) / (2 * m)
        basis = np.where(r > n - m, filtered, basis)
    return 1 / n + 2 / n * basis @ np.cos(np.outer(r, nodes))


def matrix(name, source, target):
    places = positions(source, target)
    if name == "nearest":
        return np.eye(source)[(2 * np.arange(target) + 1) * source // (2 * target)]
    if name == "box":
        return np.eye(source).repeat(target, axis=0).reshape(target, source, source).mean(axis=1)
    if name in ("vp", "lci"):
        return vp_matrix(source, target, 0.5 if name == "vp" else 0)
    if name in ("spline", "notaknot"):
        if source == 1:
            return np.ones((target, 1))
        ends = "natural" if name == "spline" else "not-a-knot"
        spline = interpolate.CubicSpline(np.arange(source), np.eye(source), bc_type=ends)
        return spline(places.clip(0, source - 1))
    return kernel_matrix(*KERNELS[name], source, places, max(source / target, 1))


def scale(name, plane, width, height):
    return matrix(name, plane.shape[0], height) @ plane @ matrix(name, plane.shape[1], width).T
