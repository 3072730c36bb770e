"""What `restore` does with a source.

Luma is doubled from the frame and its two neighbours, chroma is brought to luma's size with luma
as its guide, and Lanczos finishes both. Flat areas and brightness stay exactly as they are. It
smooths grain, and faint texture that it takes for noise. Stencil: 13x13 in three frames, or 17x17
with high effort.

Without a measured condition, as for a still with no parameters, a network that sees one frame of
luma alone doubles it. Stencil: 15x15.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from upscaler.errors import UsageError
from upscaler.methods.classic.linear import CATMULL_ROM, lanczos, separable
from upscaler.methods.method import Method, MethodSpec, Parameter, PlaneInfo, SourceInfo
from upscaler.methods.restore.degradation import Degradation
from upscaler.methods.restore.networks import Restorer, single_frame
from upscaler.methods.steps import Network, Separable, Stage, Step
from upscaler.picture.frame import Format, Size
from upscaler.picture.geometry import Grid, Lattice, chroma_at_luma

TWICE_ABOVE = 3.0
MAX_SOFTNESS = 2.5


@dataclass(frozen=True, eq=False)
class RestoreStage(Stage):
    """Each plane that holds detail as luma does goes through `luma_network`."""

    source: Format
    luma_network: Restorer
    """Takes the planes of a motion estimate, and corrects each pixel's four quarters."""
    fields: bool
    chroma_network: Restorer | None
    """Takes 2x2 blocks of Cb, Cr and luma, and corrects those of Cb and Cr."""
    spread: Separable
    """Takes chroma to luma's lattice."""

    @property
    def level(self) -> float:
        return self.source.layout.peak / 255


def degradation_for(choice: MethodSpec, measured: Degradation) -> Degradation:
    """What was measured, overruled by the parameters."""
    return _overruled(measured, **choice.given)


def _overruled(
    measured: Degradation, softness: float | str = "auto", content: str = "auto", **_: object
) -> Degradation:
    return replace(
        measured,
        softness=measured.softness if isinstance(softness, str) else softness,
        drawn=measured.drawn if content == "auto" else content == "drawn",
    )


def _measures(given: Mapping[str, Any], still: bool) -> bool:
    return given.get("source", "auto") == "auto" and not (still and given.keys() <= {"source"})


def _check(given: Mapping[str, Any]) -> None:
    if given.get("source", "auto") != "auto" and len(given) > 1:
        raise UsageError(
            f"source={given['source']} names a network that takes no other parameter; leave it out"
        )


def _stage(
    format: Format,
    _grid: Grid,
    source_info: SourceInfo,
    source: str,
    effort: str,
    **overruling: Any,
) -> Stage | None:
    if source_info.degradation is None or source != "auto":
        return None
    degradation, layout = _overruled(source_info.degradation, **overruling), format.layout
    horizontal, vertical = (
        min(n, most) for n, most in zip(layout.subsampling, (4, 2), strict=True)
    )
    coloured, high = layout.family == "yuv", "-high" * (effort == "high")
    features = degradation.features(
        source_info.fields, (horizontal, vertical) if coloured else (2, 2)
    )
    name = degradation.content + "-fields" * source_info.fields + high
    lattice = Lattice.of(format, "luma")
    return RestoreStage(
        luma=lattice.enlarged(2),
        chroma=lattice,
        source=format,
        luma_network=Restorer.tuned(name, features),
        fields=source_info.fields,
        chroma_network=Restorer.tuned(f"chroma{high}", features) if coloured else None,
        spread=separable(CATMULL_ROM, chroma_at_luma(format)),
    )


def _plan(grid: Grid, plane: PlaneInfo, source: str, **_: object) -> list[Step]:
    if source == "auto":
        source = "compressed" if plane.compressed else "clean"
    doublings = []
    if plane.role == "luma":
        # The first doubling has removed the damage, so a second one takes the picture as clean.
        area = grid.x.step * grid.y.step / (4 if plane.staged else 1)
        twice = area * TWICE_ABOVE**2 < 1 - 1e-9 and not plane.live
        doublings = [source] * (not plane.staged) + ["clean"] * twice
    steps: list[Step] = []
    for name in doublings:
        grid = grid.reading(Size(*(2 * side for side in grid.source)))
        steps.append(Network(grid.source, *single_frame(name), plane.level))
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
    ),
    featured=True,
    adaptive=True,
    luma_only=True,
    stage=_stage,
    needs_estimate=_measures,
    check=_check,
)
