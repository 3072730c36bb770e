"""As much of a disc's commands as decides the order of a title's cells.

A register is known only once a command that we ran has set it. Menus set the others, so a
condition on one is taken to be false.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

MAX_STEPS = 1000
_SPECIAL, _LINK, _SET_SYSTEM, _SET = range(4)
_SET_THEN_COMPARE, _ALWAYS_LINK = 4, 6
_GO_TO, _BREAK, _RATE_AND_GO_TO = 1, 2, 3
_SET_COUNTER_MODE = 3
_Operation = Callable[[int, int], int]
_COMPARISONS: dict[int, _Operation] = dict(
    enumerate(
        (
            operator.and_,
            operator.eq,
            operator.ne,
            operator.ge,
            operator.gt,
            operator.le,
            operator.lt,
        ),
        1,
    )
)
_MOVE, _SWAP = 1, 2
_ARITHMETIC: dict[int, _Operation] = {
    3: lambda a, b: min(a + b, 0xFFFF),
    4: lambda a, b: max(a - b, 0),
    9: operator.and_,
    10: operator.or_,
    11: operator.xor,
}

Where = Literal["cell", "program", "chapter", "chain", "next program", "next chain", "tail", "away"]


class Link(NamedTuple):
    """Where a command sends playback."""

    where: Where
    number: int = 0
    """From 1."""


_NUMBERED: dict[int, tuple[Where, int]] = {
    4: ("chain", 0x7FFF),
    5: ("chapter", 0x3FF),
    6: ("program", 0x7F),
    7: ("cell", 0xFF),
}
# Links to the next cell change nothing, and links backwards only repeat.
_RELATIVE: dict[int, Where] = {6: "next program", 10: "next chain", 13: "tail", 16: "away"}
_EXIT, _JUMP_TO_CHAPTER = 1, 5


class VirtualMachine:
    """Runs a DVD's navigation commands on its registers."""

    def __init__(self, title: int) -> None:
        self._title = title
        self._registers: dict[int, int] = {}

    def run(self, commands: Sequence[bytes], cautious: bool = False) -> Link | None:
        """If `cautious`, it stops at a branch that it cannot decide."""
        line = 0
        for _ in range(MAX_STEPS):
            if not 0 <= line < len(commands):
                break
            command, line = commands[line], line + 1
            kind, action, holds = command[0] >> 5, command[1] & 15, self._holds(command)
            if kind > _SET:
                if link := self._run_combined(command):
                    return link
                continue
            if kind == _SET_SYSTEM and command[0] & 15 == _SET_COUNTER_MODE and holds is not False:
                self._registers.pop(command[5] & 15, None)
            if kind == _SET and holds is not False:
                self._set(command, surely=bool(holds))
            if holds is None and cautious and action:
                break
            if not (holds and action):
                continue
            if kind != _SPECIAL:
                return self._link(command)
            if action == _BREAK:
                break
            line = command[7] - 1 if action in (_GO_TO, _RATE_AND_GO_TO) else line
        return None

    def _operand(self, immediate: int, data: bytes) -> int | None:
        return int.from_bytes(data) if immediate else self._registers.get(data[1])

    def _holds(self, command: bytes) -> bool | None:
        """None if it cannot be told."""
        if not (compare := _COMPARISONS.get(command[1] >> 4 & 7)):
            return True
        kind, immediate = command[0] >> 5, command[1] & 0x80
        if kind == _SET_SYSTEM or (kind == _LINK and command[0] & 0x10):
            left, right = command[6], self._registers.get(command[7])
        elif kind == _SET:
            left, right = command[2], self._operand(immediate, command[6:8])
        else:
            left, right = command[3], self._operand(immediate, command[4:6])
        known = self._registers.get(left)
        return None if known is None or right is None else bool(compare(known, right))

    def _set(self, command: bytes, surely: bool) -> None:
        if operation := command[0] & 15:
            register, value = command[3] & 15, self._operand(command[0] & 0x10, command[4:6])
            old = self._registers.pop(register, None)
            if operation == _SWAP:
                self._registers.pop(command[5] & 15, None)
            if surely and value is not None and operation == _MOVE:
                self._registers[register] = value
            elif surely and value is not None and old is not None and operation in _ARITHMETIC:
                self._registers[register] = _ARITHMETIC[operation](old, value)

    def _run_combined(self, command: bytes) -> Link | None:
        """Run a command that sets, compares and links. What it sets becomes unknown."""
        kind, immediate = command[0] >> 5, command[1] & 0x80
        if kind > _ALWAYS_LINK:
            self._registers.clear()
            return None
        compare = _COMPARISONS.get(command[1] >> 4 & 7)
        left, right = self._registers.get(command[1] & 15), self._operand(immediate, command[4:6])
        if command[0] & 15:
            self._registers.clear()
            left = None if kind == _SET_THEN_COMPARE else left
        holds = not compare or (left is not None and right is not None and compare(left, right))
        relative = _RELATIVE.get(command[7] & 31)
        return Link(relative) if relative and (holds or kind == _ALWAYS_LINK) else None

    def _link(self, command: bytes) -> Link | None:
        action = command[1] & 15
        if command[0] >> 4 == 2 * _LINK + 1:
            if action == _EXIT:
                # Authoring tools end every chain with it, even one that names a next.
                return Link("tail")
            ours = action == _JUMP_TO_CHAPTER and command[5] & 0x7F == self._title
            return Link("chapter", int.from_bytes(command[2:4]) & 0x3FF) if ours else Link("away")
        if action in _NUMBERED:
            where, mask = _NUMBERED[action]
            return Link(where, int.from_bytes(command[6:8]) & mask)
        relative = _RELATIVE.get(command[7] & 31) if action == 1 else None
        return Link(relative) if relative else None
