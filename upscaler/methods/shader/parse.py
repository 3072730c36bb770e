"""Reading mpv's user-shader format, as its manual and libplacebo's describe it."""

import math
import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

from upscaler.errors import UpscalerError
from upscaler.methods.shader.blocks import (
    Block,
    blocks_of,
    fault,
    identifier,
    one_of,
    whole_numbers,
)
from upscaler.methods.shader.expressions import Expression, parse_expression
from upscaler.methods.shader.resources import Resource, parse_buffer, parse_texture
from upscaler.methods.user_file import UserFile

MAX_MEGABYTES, MAX_BINDS = 32, 16
HOOK_POINTS = (
    *("RGB", "LUMA", "CHROMA", "ALPHA", "XYZ", "CHROMA_SCALED", "ALPHA_SCALED", "NATIVE"),
    *("MAINPRESUB", "MAIN", "LINEAR", "SIGMOID", "PREKERNEL", "POSTKERNEL", "SCALED"),
    *("PREOUTPUT", "OUTPUT"),
)
_TYPE = re.compile(r"(ENUM ?)?((?:DEFINE|DYNAMIC|CONSTANT) ?)?(float|int|uint)?")


@dataclass(frozen=True, eq=False)
class Hook:
    """One shader of a file, and where in the chain it runs."""

    file: str
    line: int
    """Where the body begins."""
    body: str
    points: list[str]
    binds: list[str]
    save: str | None
    width: Expression
    height: Expression
    when: Expression
    offset: tuple[float, float] | Literal["align"]
    components: int | None
    compute: tuple[int, ...]
    """If it is a compute pass: a block's width and height, then a work group's."""


@dataclass(frozen=True)
class ShaderParameter:
    """A PARAM block."""

    kind: Literal["float", "int", "uint"]
    default: float
    bounds: tuple[float, float]
    names: tuple[str, ...]
    """Of an enumeration's values."""
    is_macro: bool
    """A DEFINE, which the preprocessor can test."""

    def parse(self, text: str) -> float:
        if text in self.names:
            return self.names.index(text)
        value = float(text)
        whole = self.kind == "float" or value % 1 == 0
        if not (math.isfinite(value) and whole and self.bounds[0] <= value <= self.bounds[1]):
            raise ValueError(f"it takes {self.kind} from {self.bounds[0]:g} to {self.bounds[1]:g}")
        return value


@dataclass(frozen=True, eq=False)
class Shader(UserFile):
    """A shader file's hooks, textures, buffers and parameters."""

    hooks: list[Hook]
    resources: dict[str, Resource]
    settings: dict[str, ShaderParameter]


def _offset(text: str) -> tuple[float, float] | Literal["align"]:
    if text == "ALIGN":
        return "align"
    shifts = [float(word) for word in text.split()]
    if len(shifts) != 2 or not all(abs(shift) < 1e4 for shift in shifts):
        raise ValueError("it takes two numbers, or ALIGN")
    return shifts[0], shifts[1]


def _hook(block: Block, names: dict[str, object]) -> Hook:
    block.allow(*"HOOK BIND SAVE DESC WIDTH HEIGHT WHEN OFFSET COMPONENTS COMPUTE".split())  # noqa: SIM905
    if not block.has("HOOK") or len(block.every("BIND", str)) > MAX_BINDS:
        raise fault(block.file, block.line, f"a pass needs a HOOK, and at most {MAX_BINDS} BINDs")
    expression = partial(parse_expression, parameters=names)
    compute: tuple[int, ...] = block.last("COMPUTE", partial(whole_numbers, (2, 4), 1024), ())
    return Hook(
        file=block.file,
        line=block.body_line,
        body="\n".join(block.lines),
        points=block.every("HOOK", one_of("hook point", HOOK_POINTS)),
        binds=list(dict.fromkeys(block.every("BIND", identifier))),
        save=block.last("SAVE", identifier, None),
        width=block.last("WIDTH", expression, ("HOOKED.w",)),
        height=block.last("HEIGHT", expression, ("HOOKED.h",)),
        when=block.last("WHEN", expression, ("1",)),
        offset=block.last("OFFSET", _offset, (0.0, 0.0)),
        components=block.last("COMPONENTS", lambda text: whole_numbers((1,), 4, text)[0], None),
        compute=(compute * 2)[:4],
    )


def _type(text: str) -> re.Match[str]:
    if not (text and (match := _TYPE.fullmatch(" ".join(text.split())))):
        raise ValueError(f"{text!r} is not [ENUM] [DEFINE|DYNAMIC|CONSTANT] float, int or uint")
    return match


def _setting(block: Block) -> ShaderParameter:
    block.allow("PARAM", "TYPE", "MINIMUM", "MAXIMUM", "DESC")
    declared = block.last("TYPE", _type, _type("float"))
    words = " ".join(line.partition("//")[0] for line in block.lines).split()
    # A DEFINE is written into the code as it stands, and some shaders give it a fraction.
    kind = declared[3] or ("int" if "".join(words[:1]).lstrip("+-").isdecimal() else "float")
    least = block.last("MINIMUM", float, 0 if kind == "uint" else -math.inf)
    bounds = least, block.last("MAXIMUM", float, math.inf)
    is_macro = "DEFINE" in declared[0]
    try:
        if declared[1]:
            names = tuple(map(identifier, words))
            return ShaderParameter("int", 0, (0, len(names) - 1), names, is_macro)
        setting = ShaderParameter(kind, 0, bounds, (), is_macro)  # type: ignore[arg-type]
        return replace(setting, default=setting.parse("".join(words[:1])))
    except ValueError as error:
        raise fault(block.file, block.body_line, f"a parameter's value: {error}") from None


def load_shader(name: str) -> Shader:
    file = UserFile.named(name, MAX_MEGABYTES)
    data = file.path.read_bytes()
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    blocks = list(blocks_of(name, data.decode(encoding, "replace")))
    settings = {b.last("PARAM", identifier, ""): _setting(b) for b in blocks if b.has("PARAM")}
    resources: dict[str, Resource] = {
        block.last(word, identifier, ""): parse(block)
        for word, parse in (("TEXTURE", parse_texture), ("BUFFER", parse_buffer))
        for block in blocks
        if block.has(word)
    }
    names = dict.fromkeys([*settings, *(n for setting in settings.values() for n in setting.names)])
    hooks = [_hook(b, names) for b in blocks if not any(map(b.has, ("PARAM", "TEXTURE", "BUFFER")))]
    if not (hooks or resources):
        raise UpscalerError("not one of mpv's user shaders: it has no //!HOOK line").about(name)
    return Shader(file.name, file.path, file.digest, hooks, resources, settings)
