"""What `restore` does with a source.

Luma is doubled from the frame and its two neighbours, chroma is brought to luma's size with luma
as its guide, and Lanczos finishes both. Flat areas and brightness stay exactly as they are. It
smooths grain, and faint texture that it takes for noise. Stencil: 13x13 in three frames; 5x5 with
low effort, and 17x17 with high.

Without an estimated degradation, as for a still with no parameters, a network that sees one frame
of luma alone doubles it. Stencil: 15x15.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from upscaler.errors import UsageError
from upscaler.methods.classic.linear import CATMULL_ROM, lanczos, separable
from upscaler.methods.method import Method, MethodSpec, Parameter, PlaneInfo, SourceInfo
from upscaler.methods.restore.estimator import MAX_NOISE
from upscaler.methods.restore.networks import build_network, conditioning
from upscaler.methods.restore.resolution import (
    FULL,
    Resolution,
    parse_resolution,
    reduction,
    shares_of,
)
from upscaler.methods.restore.stage import RestoreStage, block_lattice
from upscaler.methods.restore.weights import SHIPPED, WeightSet, load_candidates, shipped_digest
from upscaler.methods.steps import Grain, NetworkDoubling, Step
from upscaler.picture.degradation import Degradation
from upscaler.picture.frame import Format, Size
from upscaler.picture.geometry import Grid, Lattice

TWICE_ABOVE = 3.0
# On so small a share of the pixels, the large networks take no longer than the usual ones on all.
MAX_AREA_FOR_LARGE_NETWORKS = 0.31
# An early phone's picture. On it they take under half as long as the usual ones on a DVD's.
MAX_PIXELS_FOR_LARGE_NETWORKS = 40_000
MAX_SOFTNESS, MAX_GRAIN = 2.5, 16.0


def degradation_for(spec: MethodSpec, estimated: Degradation) -> Degradation:
    """Overrule an estimate by the parameters that the user gave."""
    return _overruled(estimated, **spec.given)


def weights_of(spec: MethodSpec) -> WeightSet:
    return spec.given.get("weights", SHIPPED)


def resolution_of(spec: MethodSpec) -> Resolution | None:
    """Return the resolution that the user gave, or None if it is to be estimated."""
    if (text := spec.given.get("resolution", "auto")) != "auto":
        return shares_of(text)
    # A softness that is given alone is that of the picture as it is.
    return None if spec.given.get("softness", "auto") == "auto" else FULL


def _overruled(
    estimated: Degradation,
    softness: float | str = "auto",
    content: str = "auto",
    noise: float | str = "auto",
    resolution: str = "auto",
    **_: object,
) -> Degradation:
    return replace(
        estimated,
        softness=estimated.softness if isinstance(softness, str) else softness,
        noise=estimated.noise if isinstance(noise, str) else noise,
        resolution=estimated.resolution if resolution == "auto" else shares_of(resolution),
        drawn=estimated.drawn if content == "auto" else content == "drawn",
    )


def _temporal_parameters(given: Mapping[str, Any]) -> set[str]:
    """Those that only the temporal networks take."""
    plain = (
        {"source", "weights"} if given.get("grain") == "source" else {"source", "weights", "grain"}
    )
    return given.keys() - plain


def _needs_estimate(given: Mapping[str, Any], still: bool) -> bool:
    if given.get("source", "auto") != "auto":
        return False
    return not still or bool(_temporal_parameters(given))


def _check(given: Mapping[str, Any]) -> None:
    if given.get("source", "auto") != "auto" and _temporal_parameters(given):
        raise UsageError(
            f"source={given['source']} names a network that takes no other parameter; leave it out"
        )


def _needs_two_doublings(area: float) -> bool:
    """`area` is that of an output pixel, in source pixels."""
    return area * TWICE_ABOVE**2 < 1 - 1e-9


def _can_afford_large_networks(
    format: Format, grid: Grid, degradation: Degradation, source_info: SourceInfo
) -> bool:
    if math.prod(degradation.resolution) <= MAX_AREA_FOR_LARGE_NETWORKS:
        return True
    is_magnified = _needs_two_doublings(grid.x.step * grid.y.step) and not source_info.live
    return is_magnified and math.prod(format.size) <= MAX_PIXELS_FOR_LARGE_NETWORKS


def _network_names(degradation: Degradation, fields: bool, effort: str) -> tuple[str, str]:
    """Name luma's and chroma's. The smallest luma networks serve both kinds of content."""
    content = "luma" if effort == "low" else degradation.content
    size = "" if effort == "normal" else f"-{effort}"
    return content + ("-fields" if fields else "") + size, "chroma" + size


def _stage(
    format: Format,
    grid: Grid,
    source_info: SourceInfo,
    source: str,
    effort: str,
    weights: WeightSet | str,
    **overruling: Any,
) -> RestoreStage | None:
    if source_info.degradation is None or source != "auto":
        return None
    weights = SHIPPED if isinstance(weights, str) else weights
    degradation = _overruled(source_info.degradation, **overruling)
    coloured = format.layout.family == "yuv"
    step_x, step_y = format.layout.subsampling if coloured else (2, 2)
    reduce = reduction(format.size, degradation.resolution)
    lattice = Lattice.of(format, "luma").resized(reduce.size if reduce else format.size)
    # Once rows are mixed, none of them is as it was shot.
    fields = source_info.fields and lattice.size.height == format.size.height
    features = conditioning(degradation, fields, (min(step_x, 4), min(step_y, 2)))
    chroma = Lattice.of(format, "chroma")
    across, down = (d / s for d, s in zip(degradation.chroma_delay, chroma.spacing, strict=True))
    chroma = chroma.shifted((across, down))
    if effort == "normal" and _can_afford_large_networks(format, grid, degradation, source_info):
        effort = "high"
    luma_name, chroma_name = _network_names(degradation, fields, effort)
    return RestoreStage(
        luma=lattice.enlarged(2),
        chroma=lattice,
        source=format,
        luma_network=build_network(weights[luma_name], features),
        fields=fields,
        reduce=reduce,
        chroma_network=build_network(weights[chroma_name], features) if coloured else None,
        spread=separable(CATMULL_ROM, chroma.read_at(lattice)),
        blocks=chroma.read_at(block_lattice(lattice)),
    )


def _doublings(grid: Grid, plane: PlaneInfo, source: str, effort: str) -> list[str]:
    """Name the single-frame networks that double a plane in turn."""
    # After the stage, a second doubling takes four times as long for a hundredth of a decibel.
    if plane.role != "luma" or (plane.staged and effort != "high"):
        return []
    names, area = [], grid.x.step * grid.y.step
    if plane.staged:
        area /= 4 * math.prod(plane.degradation.resolution if plane.degradation else FULL)
    elif source == "auto":
        names.append("compressed" if plane.compressed else "clean")
    else:
        names.append(source)
    if _needs_two_doublings(area) and not plane.live:
        # The first doubling has removed the damage, so a second one takes the picture as clean.
        names.append("clean")
    return names


def _plan(
    grid: Grid,
    plane: PlaneInfo,
    source: str,
    effort: str,
    weights: WeightSet | str,
    grain: float | str,
    **_: object,
) -> list[Step]:
    weights = SHIPPED if isinstance(weights, str) else weights
    steps: list[Step] = []
    for name in _doublings(grid, plane, source, effort):
        grid = grid.reading(Size(*(2 * side for side in grid.source)))
        steps.append(NetworkDoubling(grid.source, build_network(weights[name]), plane.level))
    steps.append(separable(lanczos, grid))
    if isinstance(grain, str):
        grain = plane.degradation.removed_noise if plane.degradation else 0
    if grain and plane.role == "luma":
        steps.append(Grain(grid.target, grain * plane.level))
    return steps


METHOD = Method(
    "restore",
    "the best picture: small networks that undo softness, halos, noise and compression",
    _plan,
    (
        Parameter(
            "softness",
            "auto",
            "the blur to undo: its sigma in doubled pixels",
            ("auto",),
            (0, MAX_SOFTNESS),
        ),
        Parameter(
            "noise",
            "auto",
            "the noise to remove: its RMS in 8-bit levels",
            ("auto",),
            (0, MAX_NOISE),
        ),
        Parameter(
            "resolution",
            "auto",
            "the share of the size that holds detail: F, or FxF for the width and the height",
            load=parse_resolution,
        ),
        Parameter("content", "auto", "drawn is for cartoons", ("auto", "camera", "drawn")),
        Parameter(
            "grain",
            0,
            "fine grain to add: its RMS in 8-bit levels, or as much as was removed",
            ("source",),
            (0, MAX_GRAIN),
        ),
        Parameter(
            "effort",
            "normal",
            "low is twice as fast; high is better, and four times as slow",
            ("low", "normal", "high"),
        ),
        Parameter(
            "source",
            "auto",
            "clean and compressed name plainer networks, which see one frame of luma",
            ("auto", "clean", "compressed"),
        ),
        Parameter("weights", "", "a folder of your own training's networks", load=load_candidates),
    ),
    featured=True,
    adaptive=True,
    luma_only=True,
    stage=_stage,
    needs_estimate=_needs_estimate,
    check=_check,
    weights_digest=shipped_digest,
)
