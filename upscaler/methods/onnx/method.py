"""The `onnx` method. A model enlarges luma or RGB, and Lanczos finishes to the target."""

from upscaler.methods.classic.linear import lanczos, plan_lanczos, separable
from upscaler.methods.method import Method, Parameter, SourceInfo
from upscaler.methods.onnx.model import Model, load_model
from upscaler.methods.onnx.stage import OnnxStage
from upscaler.methods.stages import Stage
from upscaler.picture.frame import Format
from upscaler.picture.geometry import Grid, Lattice, chroma_at_luma

# A DVD frame goes whole, which is quickest and has no seams to hide.
USUAL_TILE, MIN_TILE = 1024, 32


def _stage(
    format: Format, _grid: Grid, _source_info: SourceInfo, model: Model, tile: int | str
) -> Stage:
    luma = Lattice.of(format, "luma").enlarged(model.sizing.factor)
    return OnnxStage(
        luma=luma,
        chroma=luma if model.layout.channels == 3 else Lattice.of(format, "chroma"),
        source=format,
        model=model,
        tile=USUAL_TILE if isinstance(tile, str) else tile,
        spread=separable(lanczos, chroma_at_luma(format)),
    )


METHOD = Method(
    "onnx",
    "a community model of your own; slow without a GPU",
    plan_lanczos,
    (
        Parameter("model", None, "the .onnx file", load=load_model),
        Parameter(
            "tile", "auto", "a tile's longest side", ("auto",), (MIN_TILE, 16384), whole=True
        ),
    ),
    adaptive=True,
    luma_only=True,
    stage=_stage,
    engine="cpu",
    temporal_radius=lambda given: given["model"].layout.frames // 2,
    slow=True,
)
