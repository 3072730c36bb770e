"""A user shader's pass as a whole GLSL program, with the names that mpv defines for it."""

import re

from upscaler.engines.gpu.passes import SHADERS
from upscaler.errors import UpscalerError
from upscaler.methods.shader.blocks import fault
from upscaler.methods.shader.operations import Image, Pass, ShaderStage
from upscaler.methods.shader.parse import Hook, LookupTexture

COMPUTE_FROM = 430
_EXTENSION = re.compile(r"^[ \t]*#[ \t]*extension[ \t]+(\w+).*$", re.MULTILINE)
_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
# Mesa, AMD, Apple and Intel write 0:12, and NVIDIA 0(12).
_LOCATED = re.compile(r"\b\d+(?::(\d+)|\((\d+)\))(?:\(\d+\))? ?: ?(.*)")


def sampler_names(step: Pass) -> dict[str, Image | LookupTexture]:
    """One sampler serves all the names of an image."""
    return {
        f"upscaler_texture{n}": each for n, each in enumerate(dict.fromkeys(step.binds.values()))
    }


def _vector(*numbers: float) -> str:
    return f"vec2({', '.join(f'{float(number):.9e}' for number in numbers)})"


def _image_names(name: str, sampler: str, image: Image, version: int) -> list[str]:
    size = image.lattice.size
    names = {
        "raw": sampler,
        "pos": "upscaler_position",
        "size": _vector(*size),
        "pt": _vector(*(1 / side for side in size)),
        "off": _vector(*image.lattice.offset),
        "mul": "1.0",
        "rot": "mat2(1.0)",
        "map(id)": "((vec2(id) + 0.5) / upscaler_size)",
        "tex(pos)": f"textureLod({sampler}, pos, 0.0)",
        "texOff(off)": f"{name}_tex({name}_pos + {name}_pt * vec2(off))",
    }
    if version >= 400:
        names["gather(pos, c)"] = f"textureGather({sampler}, pos, c)"
    return [f"#define {name}_{suffix} {meaning}" for suffix, meaning in names.items()]


def _body(step: Pass) -> str:
    """Drivers refuse extensions in mid-shader, and some refuse comments that are not ASCII."""
    body = _COMMENT.sub(lambda match: " " + "\n" * match[0].count("\n"), step.hook.body)
    body = _EXTENSION.sub("", body).replace("\0", " ")
    for name, table in step.binds.items():
        # moderngl has no textures of one dimension, so such a table is one row.
        if isinstance(table, LookupTexture) and table.samples.ndim == 2:
            lookup = rf"\b(texture|textureLod|texelFetch)\([ \t]*{name}[ \t]*,"
            body = re.sub(lookup, rf"upscaler_\1({name},", body)
    return body


def hook_source(step: Pass, stage: ShaderStage, version: int) -> str:
    hook, samplers = step.hook, sampler_names(step)
    lines = [f"#version {version} core"]
    lines += (f"#extension {name} : enable" for name in _EXTENSION.findall(hook.body))
    for sampler, each in samplers.items():
        solid = isinstance(each, LookupTexture) and each.samples.ndim == 4
        lines.append(f"uniform sampler{3 if solid else 2}D {sampler};")
        for name in (name for name, bound in step.binds.items() if bound is each):
            table = [f"#define {name} {sampler}"]
            lines += (
                table
                if isinstance(each, LookupTexture)
                else _image_names(name, sampler, each, version)
            )
    lines += (f"#define {name} {value}" for name, value in step.settings.items())
    lines += [
        f"const vec2 upscaler_size = {_vector(*step.lattice.size)};",
        f"const vec2 input_size = {_vector(*stage.source)}, tex_offset = vec2(0.0);",
        f"const vec2 target_size = {_vector(*stage.target)};",
        *(
            (SHADERS / name).read_text(encoding="utf-8")
            for name in ("user/curves.part", "user/hook.part")
        ),
    ]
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
    main = (
        "void main() { hook(); }" if hook.compute else "void main() { upscaler_result = hook(); }"
    )
    return "\n".join([*lines, f"#line {hook.line}", _body(step), f"#line {hook.line}", main, ""])


def compile_error(hook: Hook, log: str) -> UpscalerError:
    """The driver's first complaint, at its line of the user's file."""
    problems = [line for line in log.splitlines() if re.search(r"\berror\b", line, re.IGNORECASE)]
    for match in filter(None, map(_LOCATED.search, problems)):
        return fault(hook.file, int(match[1] or match[2]), f"does not compile: {match[3]}")
    return fault(hook.file, hook.line, f"does not compile: {' '.join(log.split())[-300:]}")
