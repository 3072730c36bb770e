"""What `restore` does with a source.

Luma is doubled from the frame and its two neighbours, chroma is brought to luma's size with luma
as its guide, and Lanczos finishes both. Flat areas and brightness stay exactly as they are. It
smooths grain, and faint texture that it takes for noise. Stencil: 13x13 in three frames, or 17x17
with high effort.

Without an estimated degradation, as for a still with no parameters, a network that sees one frame
of luma alone doubles it. Stencil: 15x15.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from upscaler.errors import UsageError
from upscaler.methods.classic.linear import CATMULL_ROM, lanczos, separable
from upscaler.methods.method import Method, MethodSpec, Parameter, PlaneInfo, SourceInfo
from upscaler.methods.restore.networks import build_network, conditioning
from upscaler.methods.restore.stage import RestoreStage
from upscaler.methods.restore.weights import SHIPPED, WeightSet, load_candidates, shipped_digest
from upscaler.methods.steps import NetworkDoubling, Step
from upscaler.picture.degradation import Degradation
from upscaler.picture.frame import Format, Size
from upscaler.picture.geometry import Grid, Lattice, chroma_at_luma

TWICE_ABOVE = 3.0
MAX_SOFTNESS = 2.5


def degradation_for(spec: MethodSpec, estimated: Degradation) -> Degradation:
    """Overrule an estimate by the parameters that the user gave."""
    return _overruled(estimated, **spec.given)


def weights_of(spec: MethodSpec) -> WeightSet:
    return spec.given.get("weights", SHIPPED)


def _overruled(
    estimated: Degradation, softness: float | str = "auto", content: str = "auto", **_: object
) -> Degradation:
    return replace(
        estimated,
        softness=estimated.softness if isinstance(softness, str) else softness,
        drawn=estimated.drawn if content == "auto" else content == "drawn",
    )


def _temporal_parameters(given: Mapping[str, Any]) -> set[str]:
    """Those that only the temporal networks take."""
    return given.keys() - {"source", "weights"}


def _needs_estimate(given: Mapping[str, Any], still: bool) -> bool:
    if given.get("source", "auto") != "auto":
        return False
    return not still or bool(_temporal_parameters(given))


def _check(given: Mapping[str, Any]) -> None:
    if given.get("source", "auto") != "auto" and _temporal_parameters(given):
        raise UsageError(
            f"source={given['source']} names a network that takes no other parameter; leave it out"
        )


def _stage(
    format: Format,
    _grid: Grid,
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
    features = conditioning(degradation, source_info.fields, (min(step_x, 4), min(step_y, 2)))
    scan = "-fields" if source_info.fields else ""
    size = "-high" if effort == "high" else ""
    lattice = Lattice.of(format, "luma")
    return RestoreStage(
        luma=lattice.enlarged(2),
        chroma=lattice,
        source=format,
        luma_network=build_network(weights[degradation.content + scan + size], features),
        fields=source_info.fields,
        chroma_network=build_network(weights["chroma" + size], features) if coloured else None,
        spread=separable(CATMULL_ROM, chroma_at_luma(format)),
    )


def _doublings(grid: Grid, plane: PlaneInfo, source: str) -> list[str]:
    """Name the single-frame networks that double a plane in turn."""
    if plane.role != "luma":
        return []
    names, area = [], grid.x.step * grid.y.step
    if plane.staged:
        area /= 4
    elif source == "auto":
        names.append("compressed" if plane.compressed else "clean")
    else:
        names.append(source)
    if area * TWICE_ABOVE**2 < 1 - 1e-9 and not plane.live:
        # The first doubling has removed the damage, so a second one takes the picture as clean.
        names.append("clean")
    return names


def _plan(
    grid: Grid, plane: PlaneInfo, source: str, weights: WeightSet | str, **_: object
) -> list[Step]:
    weights = SHIPPED if isinstance(weights, str) else weights
    steps: list[Step] = []
    for name in _doublings(grid, plane, source):
        grid = grid.reading(Size(*(2 * side for side in grid.source)))
        steps.append(NetworkDoubling(grid.source, build_network(weights[name]), plane.level))
    return [*steps, separable(lanczos, grid)]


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
        Parameter("content", "auto", "drawn is for cartoons", ("auto", "camera", "drawn")),
        Parameter("effort", "normal", "high is better, and four times as slow", ("normal", "high")),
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
