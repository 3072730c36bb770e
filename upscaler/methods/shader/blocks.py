"""A shader file as blocks: each a run of `//!` directives, and the text up to the next run."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from upscaler.errors import UpscalerError, unknown

_Value = TypeVar("_Value")
_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)


class Directive(NamedTuple):
    """One `//!` line."""

    word: str
    text: str
    line: int


def fault(file: object, line: int, cause: object) -> UpscalerError:
    return UpscalerError(str(cause)).about(f"{file}, line {line}")


def identifier(text: str) -> str:
    if not _NAME.fullmatch(text):
        raise ValueError(f"{text!r} is not a name")
    return text


def whole_numbers(counts: tuple[int, ...], most: int, text: str) -> tuple[int, ...]:
    words = text.split()
    if len(words) not in counts or not all(w.isdecimal() and 1 <= int(w) <= most for w in words):
        raise ValueError(f"it takes {' or '.join(map(str, counts))} of the numbers 1 to {most}")
    return tuple(map(int, words))


def one_of(what: str, known: Collection[str]) -> Callable[[str], str]:
    def check(text: str) -> str:
        if text not in known:
            raise unknown(what, text, known)
        return text

    return check


@dataclass
class Block:
    """A run of directives, and the text under them."""

    file: str
    directives: list[Directive]
    lines: list[str]

    @property
    def line(self) -> int:
        return self.directives[0].line

    @property
    def body_line(self) -> int:
        return self.directives[-1].line + 1

    def has(self, word: str) -> bool:
        return any(directive.word == word for directive in self.directives)

    def allow(self, *words: str) -> None:
        for word, _, line in self.directives:
            if word not in words:
                raise fault(self.file, line, unknown("directive", word, words))

    def every(self, word: str, parse: Callable[[str], _Value]) -> list[_Value]:
        values = []
        for directive in self.directives:
            try:
                values += [parse(directive.text)] if directive.word == word else []
            except ValueError as error:
                raise fault(self.file, directive.line, f"//!{word}: {error}") from None
        return values

    def last(self, word: str, parse: Callable[[str], _Value], default: _Value) -> _Value:
        return [default, *self.every(word, parse)][-1]


def blocks_of(file: str, text: str) -> Iterator[Block]:
    """What comes before the first directive is a comment."""
    block = None
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        if line.lstrip().startswith("//!"):
            if block is None or block.lines:
                yield from [block] if block else []
                block = Block(file, [], [])
            word, _, rest = " ".join(line.strip()[3:].split()).partition(" ")
            block.directives.append(Directive(word, rest, number))
        elif block:
            block.lines.append(line)
    yield from [block] if block else []
