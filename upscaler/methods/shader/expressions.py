"""The reverse Polish expressions of WIDTH, HEIGHT and WHEN."""

import math
import operator
import re
from collections.abc import Callable, Mapping

from upscaler.picture.frame import Size

Expression = tuple[str, ...]
_BINARY: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": math.fmod,
    ">": operator.gt,
    "<": operator.lt,
    "=": lambda a, b: math.isclose(a, b, rel_tol=1e-6),
}
# mpv reads only an operator's first character, so some shaders have these.
_BINARY |= {f"{sign}=": _BINARY[sign] for sign in "=<>"}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
_SIDE = re.compile(r"(\w+)\.(w|width|h|height)", re.ASCII)


def parse_expression(text: str, parameters: Mapping[str, object]) -> Expression:
    """Raises ValueError."""
    words, depth = tuple(text.split()), 0
    for word in words:
        needs = 2 if word in _BINARY else 1 if word == "!" else 0
        if not (needs or _NUMBER.fullmatch(word) or _SIDE.fullmatch(word) or word in parameters):
            raise ValueError(f"{word!r} is not a number, an operator, a size or a parameter")
        if depth < needs:
            raise ValueError(f"{word} has too few operands")
        depth += 1 - needs
    if depth != 1:
        raise ValueError(f"the expression leaves {depth} values, not one")
    return words


def evaluate(
    expression: Expression, sizes: Mapping[str, Size], parameters: Mapping[str, float]
) -> float:
    """Raises KeyError for a texture that is not there, and ArithmeticError."""
    stack: list[float] = []
    for word in expression:
        if word in _BINARY:
            right, left = stack.pop(), stack.pop()
            if word == "%" and not right:
                raise ZeroDivisionError("remainder of a division by zero")
            stack.append(float(_BINARY[word](left, right)))
        elif word == "!":
            stack.append(float(not stack.pop()))
        elif side := _SIDE.fullmatch(word):
            stack.append(sizes[side[1]][side[2].startswith("h")])
        else:
            stack.append(parameters[word] if word in parameters else float(word))
    return stack[0]
