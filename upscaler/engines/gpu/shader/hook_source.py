"""A user shader's pass as a whole GLSL program, with the names that mpv defines for it.

Sizes are uniforms, so that one program serves a window of any size.
"""

import re
from typing import Any

from upscaler.engines.gpu.passes import SHADERS
from upscaler.engines.gpu.shader.hook_body import EXTENSION, portable_body
from upscaler.errors import UpscalerError
from upscaler.methods.shader.blocks import fault
from upscaler.methods.shader.operations import Image, Pass, ShaderStage
from upscaler.methods.shader.parse import Hook
from upscaler.methods.shader.resources import Resource, UserBuffer, UserTexture

GATHER_FROM, COMPUTE_FROM = 400, 430
TIME_PARAMETER = "PTS"
"""mpv fills it with the frame's time in seconds."""
_IN_LINEAR_LIGHT = {"LINEAR", "SIGMOID", "PREKERNEL", "POSTKERNEL", "SCALED"}
# Mesa, AMD, Apple and Intel write 0:12, and NVIDIA 0(12).
_LOCATED = re.compile(r"\b\d+(?::(\d+)|\((\d+)\))(?:\(\d+\))? ?: ?(.*)")


def binding_names(step: Pass) -> dict[str, Image | Resource]:
    """Name what the pass binds. One sampler serves all the names of an image."""
    bound = dict.fromkeys(step.binds.values())
    return {f"upscaler_bound{number}": each for number, each in enumerate(bound)}


def image_units(step: Pass) -> dict[UserTexture, int]:
    """Number the storage textures. Unit 0 is left for a compute pass's result."""
    stored = (
        each for each in step.binds.values() if isinstance(each, UserTexture) and each.storage
    )
    return {texture: unit for unit, texture in enumerate(stored, 1)}


def size_uniforms(step: Pass, stage: ShaderStage) -> dict[str, Any]:
    uniforms: dict[str, Any] = {
        "upscaler_size": tuple(step.lattice.size),
        "input_size": tuple(stage.source),
        "target_size": tuple(stage.target),
    }
    for sampler, image in binding_names(step).items():
        if isinstance(image, Image):
            uniforms[f"{sampler}_size"] = tuple(image.lattice.size)
            uniforms[f"{sampler}_pt"] = tuple(1 / side for side in image.lattice.size)
            uniforms[f"{sampler}_off"] = image.lattice.offset
    if step.aligned:
        axes = step.aligned.lattice.read_at(step.lattice)
        scale = [axis.step * axis.target / axis.source for axis in axes]
        shift = [(axis.start - axis.step / 2 + 0.5) / axis.source for axis in axes]
        uniforms["upscaler_alignment"] = (*scale, *shift)
    return uniforms


def _image_lines(sampler: str, names: list[str], is_aligned: bool, version: int) -> list[str]:
    form = "upscaler_aligned({})" if is_aligned else "({})"
    position = form.format("upscaler_position")
    macros = {
        "raw": sampler,
        "pos": position,
        "size": f"{sampler}_size",
        "pt": f"{sampler}_pt",
        "off": f"{sampler}_off",
        "mul": "1.0",
        "rot": "mat2(1.0)",
        "map(id)": form.format("(vec2(id) + 0.5) / upscaler_size"),
        "tex(pos)": f"textureLod({sampler}, pos, 0.0)",
        "texOff(off)": f"textureLod({sampler}, {position} + {sampler}_pt * vec2(off), 0.0)",
    }
    if version >= GATHER_FROM:
        macros["gather(pos, c)"] = f"textureGather({sampler}, upscaler_nudged({sampler}, pos), c)"
    return [
        f"uniform sampler2D {sampler};",
        f"uniform vec2 {sampler}_size, {sampler}_pt, {sampler}_off;",
        *(f"#define {name}_{suffix} {text}" for name in names for suffix, text in macros.items()),
    ]


def _texture_lines(sampler: str, name: str, texture: UserTexture, unit: int | None) -> list[str]:
    prefix, (components, depth) = texture.format.integer_prefix, texture.format
    dimensions = max(len(texture.shape), 2)
    if texture.storage:
        layout = "rgba"[:components] + depth.replace("hf", "f").replace("u", "ui")
        kind = f"layout(binding = {unit}, {layout}) coherent uniform {prefix}image{dimensions}D"
        return [f"{kind} {sampler};", f"#define {name} {sampler}"]
    position = "vec2(pos, 0.5)" if len(texture.shape) == 1 else "pos"
    return [
        f"uniform {prefix}sampler{dimensions}D {sampler};",
        f"#define {name} {sampler}",
        f"#define {name}_tex(pos) textureLod({sampler}, {position}, 0.0)",
    ]


def _binding_lines(step: Pass, version: int) -> list[str]:
    lines = []
    for own_name, bound in binding_names(step).items():
        names = [name for name, each in step.binds.items() if each is bound]
        if isinstance(bound, UserTexture):
            lines += _texture_lines(own_name, names[0], bound, image_units(step).get(bound))
        elif isinstance(bound, UserBuffer):
            kind = "(std430) coherent buffer" if bound.storage else "(std140) uniform"
            lines.append(f"layout{kind} {own_name} {{ {'; '.join(bound.variables)}; }};")
        else:
            lines += _image_lines(own_name, names, bound is step.aligned, version)
    return lines


def _parameter_lines(step: Pass) -> list[str]:
    """As in libplacebo, a parameter stands for an identifier, which other scopes may use again."""
    lines: list[str] = []
    for name, (kind, value, is_macro) in step.settings.items():
        literal = {"float": "({:.9e})", "int": "({:.0f})", "uint": "{:.0f}u"}[kind].format(value)
        own_name = f"upscaler_parameter{len(lines)}"
        if name == TIME_PARAMETER:
            lines.append(f"#define {name} upscaler_seconds")
        elif is_macro:
            lines.append(f"#define {name} {literal}")
        else:
            lines += [f"const {kind} {own_name} = {literal};", f"#define {name} {own_name}"]
    return lines


def hook_source(step: Pass, version: int) -> str:
    hook = step.hook
    lines = [f"#version {version} core"]
    lines += (f"#extension {name} : enable" for name in EXTENSION.findall(hook.body))
    if not _IN_LINEAR_LIGHT.intersection(hook.points):
        lines.append("#define UPSCALER_DISPLAY_BLACK")
    lines += (
        (SHADERS / "user" / f"{name}.part").read_text(encoding="utf-8")
        for name in ("curves", "hook")
    )
    lines += _binding_lines(step, version)
    if hook.compute:
        lines += [
            "layout(local_size_x = {2}, local_size_y = {3}) in;".format(*hook.compute),
            "layout(binding = 0) writeonly uniform image2D out_image;",
            "#define upscaler_position ((vec2(gl_GlobalInvocationID.xy) + 0.5) / upscaler_size)",
        ]
    else:
        lines += [
            "out vec4 upscaler_result;",
            "#define upscaler_position (gl_FragCoord.xy / upscaler_size)",
        ]
    call = "hook();" if hook.compute else "upscaler_result = hook();"
    lines += [*_parameter_lines(step), f"#line {hook.line}", portable_body(step)]
    return "\n".join([*lines, f"#line {hook.line}", f"void main() {{ {call} }}", ""])


def compile_error(hook: Hook, log: str) -> UpscalerError:
    """The driver's first complaint, at its line of the user's file."""
    if "GL_EXT_spirv_intrinsics" in hook.body:
        return fault(hook.file, hook.line, "it is for Vulkan only; take its plain version")
    problems = [line for line in log.splitlines() if re.search(r"\berror\b", line, re.IGNORECASE)]
    for match in filter(None, map(_LOCATED.search, problems)):
        return fault(hook.file, int(match[1] or match[2]), f"does not compile: {match[3]}")
    return fault(hook.file, hook.line, f"does not compile: {' '.join(log.split())[-300:]}")
