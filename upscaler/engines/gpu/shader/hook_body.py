"""The few changes that a user's GLSL needs before a driver gets it. Lines keep their numbers."""

import re
from collections.abc import Callable

from upscaler.methods.shader.operations import Pass
from upscaler.methods.shader.resources import UserTexture

EXTENSION = re.compile(r"^[ \t]*#[ \t]*extension[ \t]+(\w+).*$", re.MULTILINE)
_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
_PUNCTUATION = re.compile(r"[(),]")


def _argument_end(text: str, start: int) -> int:
    depth = 0
    for mark in _PUNCTUATION.finditer(text, start):
        if not depth and mark[0] != "(":
            return mark.start()
        depth += {"(": 1, ")": -1, ",": 0}[mark[0]]
    return len(text)


def _with_positions(body: str, functions: str, change: Callable[[str, str], str]) -> str:
    """Rewrite the second argument of each call. `change` gets the first and the second."""
    for call in reversed(list(re.finditer(rf"\b(?:{functions})\s*\(", body))):
        comma = _argument_end(body, call.end())
        if body[comma : comma + 1] == ",":
            end = _argument_end(body, comma + 1)
            texture = " ".join(body[call.end() : comma].replace("\\", " ").split())
            body = body[: comma + 1] + change(texture, body[comma + 1 : end]) + body[end:]
    return body


def _as_rows(body: str, names: set[str]) -> str:
    """moderngl has no textures of one dimension, so each of these is one row."""

    def within(form: str) -> Callable[[str, str], str]:
        return lambda texture, position: form.format(position) if texture in names else position

    body = _with_positions(body, "texture|textureLod", within("vec2({}, 0.5)"))
    whole = r"texelFetch|imageLoad|imageStore|imageAtomic\w+"
    return _with_positions(body, whole, within("ivec2({}, 0)"))


def portable_body(step: Pass) -> str:
    # Drivers refuse extensions in mid-shader, and some refuse comments that are not ASCII.
    body = _COMMENT.sub(lambda match: " " + "\n" * match[0].count("\n"), step.hook.body)
    body = EXTENSION.sub("", body).replace("\0", " ")
    rows = {n for n, t in step.binds.items() if isinstance(t, UserTexture) and len(t.shape) == 1}
    body = _as_rows(body, rows) if rows else body
    return _with_positions(body, r"textureGather(?:Offsets?)?", "upscaler_nudged({}, {})".format)
