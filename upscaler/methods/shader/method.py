"""The `shader` method. A chain of mpv's user shaders runs, and Lanczos finishes to the target."""

from collections.abc import Mapping
from typing import Any

from upscaler.errors import UpscalerError, UsageError, unknown
from upscaler.methods.classic.linear import plan_lanczos
from upscaler.methods.method import Method, Parameter, SourceInfo
from upscaler.methods.shader.parse import Shader, load_shader
from upscaler.methods.shader.plan import plan_shader_stage
from upscaler.methods.stages import Stage
from upscaler.picture.frame import Format
from upscaler.picture.geometry import Grid


def _settings(pairs: tuple[str, ...]) -> dict[str, str]:
    return {name: value for name, _, value in (pair.partition("=") for pair in pairs)}


def _check(given: Mapping[str, Any]) -> None:
    if not any(shader.hooks for shader in given["file"]):
        cause = "it has no //!HOOK line; name the shader that uses its textures too"
        raise UpscalerError(cause).about(given["file"][0])
    declared = [pair for shader in given["file"] for pair in shader.settings.items()]
    for name, value in _settings(given.get("set", ())).items():
        if not declared:
            raise UsageError(f"these shaders have no parameters, but were given {name!r}")
        if name not in dict(declared):
            raise unknown("shader parameter", name, dict(declared))
        try:
            for setting in (setting for own, setting in declared if own == name):
                setting.parse(value)
        except ValueError as error:
            raise UsageError(f"{name} cannot be {value!r}: {error}") from None


def _stage(
    format: Format,
    grid: Grid,
    _source_info: SourceInfo,
    file: tuple[Shader, ...],
    set: tuple[str, ...] | str,
) -> Stage:
    return plan_shader_stage(file, _settings(tuple(set)), format, grid)


METHOD = Method(
    "shader",
    "mpv's user shaders, such as Anime4K, FSRCNNX and RAVU",
    plan_lanczos,
    (
        Parameter(
            "file", None, "a .glsl file; repeat it for a chain", load=load_shader, repeats=True
        ),
        Parameter(
            "set", "", "NAME=VALUE for a //!PARAM; repeat it for more", load=str, repeats=True
        ),
    ),
    adaptive=True,
    luma_only=True,
    stage=_stage,
    check=_check,
    engine="gpu",
)
