import numpy as np
from scipy import integrate, ndimage

from tests.reference import linear, restoration


def shifted(plane, dx, dy):
    """The plane as seen from (x + dx, y + dy), with replicated edges."""
    height, width = plane.shape
    return np.pad(plane, 4, "edge")[4 + dy : 4 + dy + height, 4 + dx : 4 + dx + width]


def double_density(p):
    def minmod(a, b):
        return np.median([a, b, np.zeros_like(a)], axis=0)

    sx = minmod(p - shifted(p, -1, 0), shifted(p, 1, 0) - p)
    sy = minmod(p - shifted(p, 0, -1), shifted(p, 0, 1) - p)
    y, x = np.indices((2 * p.shape[0] - 1, 2 * p.shape[1] - 1)) / 2
    planes = []
    for j in (np.floor(y).astype(int), np.ceil(y).astype(int)):
        for i in (np.floor(x).astype(int), np.ceil(x).astype(int)):
            planes.append(p[j, i] + sx[j, i] * (x - i) + sy[j, i] * (y - j))
    return np.mean(planes, axis=0)


def nohalo(plane, width, height, corner=False):
    smaller = min(width, plane.shape[1]), min(height, plane.shape[0])
    plane = linear.scale("bilinear", plane, *smaller)
    places = (
        2 * linear.positions(*pair, corner)
        for pair in zip(plane.shape, (height, width), strict=True)
    )
    mesh = np.meshgrid(*places, indexing="ij")
    return ndimage.map_coordinates(double_density(plane), mesh, order=1, mode="nearest")


# The thesis's corners as (x, y), ordered so that the first two lie along the edge.
QUADS = [
    ((0, 0), (1, 0), (1, 1), (0, 1)),
    ((0, 0), (0, 1), (1, 1), (1, 0)),
    ((0, -1), (1, 0), (1, 1), (0, 0)),
    ((0, 0), (1, -1), (1, 0), (0, 1)),
    ((1, 0), (0, 1), (1, 1), (2, 0)),
    ((0, 0), (1, 1), (2, 1), (1, 0)),
    ((0, 0), (1, 1), (1, 2), (0, 1)),
    ((0, 1), (1, 0), (1, 1), (0, 2)),
    ((0, 0), (-1, 1), (0, 1), (1, 0)),
    ((-1, 0), (0, 1), (1, 1), (0, 0)),
]


def quad_cost(levels, corners):
    a, b, c, d = (shifted(levels, *corner) for corner in corners)
    across = abs(a - d) + abs(b - c)
    cost = np.where(across > 0, 100 * (abs(a - b) + abs(c - d)) // np.maximum(across, 1), 10**5)
    ex, ey = np.subtract(corners[1], corners[0])
    for x, y in corners:
        gx = shifted(levels, x + 1, y) - shifted(levels, x - 1, y)
        gy = shifted(levels, x, y + 1) - shifted(levels, x, y - 1)
        along, normal = abs(gx * ex + gy * ey), abs(gx * ey - gy * ex)
        cost += 90 * along // np.maximum(along + normal, 1)
    return np.where((across == 0) & (corners != QUADS[0]), 10**7, cost)


def places_in(plane, width, height):
    pairs = zip(plane.shape, (height, width), strict=True)
    return np.meshgrid(*(linear.positions(n, m).clip(0, n - 1) for n, m in pairs), indexing="ij")


def quad(plane, width, height):
    if width < plane.shape[1] and height < plane.shape[0]:
        return linear.scale("bilinear", plane, width, height)
    levels = np.floor(plane + 0.5).astype(int)
    y, x = places_in(plane, width, height)
    j, i = y.astype(int), x.astype(int)
    chosen = np.argmin([quad_cost(levels, corners) for corners in QUADS], axis=0)[j, i]
    result, padded = np.zeros((height, width)), np.pad(plane, 4, "edge")
    for index, (a, b, _, d) in enumerate(QUADS):
        sides = np.array([np.subtract(b, a), np.subtract(d, a)]).T
        place = np.tensordot(np.linalg.inv(sides), [x - i, y - j], 1)
        for step in np.ndindex(2, 2):
            node = np.floor(place) + np.reshape(step, (2, 1, 1))
            dx, dy = np.tensordot(sides, node, 1).astype(int)
            weight = np.prod(1 - abs(place - node), axis=0)
            result += (chosen == index) * weight * padded[j + dy + 4, i + dx + 4]
    return result


def derivatives(u):
    dx, dy = (shifted(u, 1, 0) - shifted(u, -1, 0)) / 2, (shifted(u, 0, 1) - shifted(u, 0, -1)) / 2
    xx, yy = (
        shifted(u, 1, 0) + shifted(u, -1, 0) - 2 * u,
        shifted(u, 0, 1) + shifted(u, 0, -1) - 2 * u,
    )
    xy = (shifted(u, 1, 1) + shifted(u, -1, -1) - shifted(u, 1, -1) - shifted(u, -1, 1)) / 4
    along = dx**2 * yy - 2 * dx * dy * xy + dy**2 * xx
    return dx, dy, along, dx**2 * xx + 2 * dx * dy * xy + dy**2 * yy


def pillbox(x, radius=0.35):
    t = np.linspace(-radius, radius, 4001)
    area = integrate.cumulative_trapezoid(np.sqrt(np.maximum(radius**2 - t**2, 0)), t, initial=0)
    return np.interp(x + 0.5, t, area) - np.interp(x - 0.5, t, area)


SENSORS = {"pillbox": (pillbox, 0.85), "gaussian": (lambda x: np.exp(-(x**2) / 0.32), 1.5)}


def gate(source, u):
    dx, dy, _, _ = derivatives(u)
    y, x = places_in(source, u.shape[1], u.shape[0])
    octant = np.round(np.degrees(np.arctan2(dy, dx)) / 45).astype(int) % 4
    row, column = (y % 1 > 0.5).astype(int), (x % 1 > 0.5).astype(int)
    first = np.choose(octant, [row, 0, 0, 1]), np.choose(octant, [0, 0, column, 0])
    second = np.choose(octant, [row, 1, 1, 0]), np.choose(octant, [1, 1, column, 1])
    ends = [(y.astype(int) + j, x.astype(int) + i) for j, i in (first, second)]
    bends, values = (np.pad(a, (0, 1), "edge") for a in (derivatives(source)[3], source))
    change, rise = (a[ends[1]] - a[ends[0]] for a in (bends, values))
    is_edge = (bends[ends[0]] * bends[ends[1]] < 0) & (change * rise < 0)
    return is_edge * abs(change) / (1 + abs(change))


def constraint(source, width, height, kernel="pillbox", sensor=0.15, smooth=0.2, sharpen=0.01):
    u = quad(source, width, height)
    if width <= source.shape[1] and height <= source.shape[0]:
        return u

    def matrices(before, after):
        return [
            linear.kernel_matrix(*SENSORS[kernel], n, linear.positions(n, m), max(n / m, 1))
            for n, m in zip(before.shape, after.shape, strict=True)
        ]

    sense, spread = matrices(u, source), matrices(source, u)
    for _ in range(30):
        dx, dy, along, across = derivatives(u)
        pull = spread[0] @ (source - sense[0] @ u @ sense[1].T) @ spread[1].T
        upwind = []
        for step in ((1, 0), (0, 1)):
            before, after = u - shifted(u, -step[0], -step[1]), shifted(u, *step) - u
            upwind.append((before * after > 0) * np.where(across * before > 0, before, after))
        shock = -np.sign(across) * np.hypot(*upwind) * gate(source, u)
        u = u + sensor * pull + smooth * along / (dx**2 + dy**2 + 1e-3) + sharpen * shock
    return u


def doubled(plane, name):
    padded = np.pad(plane, restoration.depth(name), "edge")[None]
    return restoration.shuffled(plane + restoration.corrections(name, None, padded))


def restore(plane, width, height, name):
    for _ in range(2 if width * height > 9 * plane.size else 1):
        plane = doubled(plane, name)
    return linear.scale("lanczos", plane, width, height)


def pde(original, steps, exponential=False):
    u, detail = original, original - ndimage.uniform_filter(original, 3, mode="nearest")
    for _ in range(steps):
        d = np.array([shifted(u, *step) - u for step in ((1, 0), (-1, 0), (0, 1), (0, -1))])
        conduction = np.exp(-((d / 60) ** 2)) if exponential else 1 / (1 + (d / 60) ** 2)
        u = u + 0.25 * ((conduction * d).sum(axis=0) + detail)
    return u


HAAR = np.array([[1, 1, 1, 1], [1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]]) / 2


def haar(plane):
    blocks = plane[: len(plane) // 2 * 2, : plane.shape[1] // 2 * 2]
    return np.tensordot(HAAR, [blocks[y::2, x::2] for y, x in np.ndindex(2, 2)], 1)


def wavelet(plane, source, universal=False, soft=True):
    sigma = np.median(abs(haar(source)[3])) / 0.6745

    def shrunk(u, levels):
        bands = haar(u)
        if levels > 1:
            bands[0] = shrunk(bands[0], levels - 1)
        for band in bands[1:]:
            bayes = sigma**2 / np.sqrt(max((band**2).mean() - sigma**2, 1e-20))
            limit = sigma * np.sqrt(2 * np.log(plane.size)) if universal else bayes
            band[:] = (abs(band) > limit) * (band - soft * limit * np.sign(band))
        blocks = np.tensordot(HAAR, bands, 1).reshape(2, 2, *bands.shape[1:])
        return blocks.transpose(2, 0, 3, 1).reshape(u.shape)

    padded = np.pad(plane, [(0, -side % 8) for side in plane.shape], "edge")
    return shrunk(padded, 3)[: plane.shape[0], : plane.shape[1]]
