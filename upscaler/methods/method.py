"""The record that describes a method, and the `NAME:key=value` text that chooses one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from upscaler.errors import UsageError, unknown
from upscaler.methods.restore.condition import Condition
from upscaler.methods.steps import Stage, Step
from upscaler.picture.frame import Format, Role
from upscaler.picture.geometry import Grid


@dataclass(frozen=True)
class Signal:
    """What a method may know of the plane it scales."""

    level: float = 1.0
    role: Role = "luma"
    compressed: bool = False
    staged: bool = False
    """It has been through the method's stage."""


@dataclass(frozen=True)
class Known:
    """What a method may know of the source."""

    compressed: bool = False
    condition: Condition | None = None
    fields: bool = False
    """Each frame was made from one field."""


@dataclass(frozen=True)
class Parameter:
    name: str
    default: int | float | str
    meaning: str
    words: tuple[str, ...] = ()
    bounds: tuple[float, float] | None = None
    whole: bool = False

    @property
    def allowed(self) -> str:
        numbers = [f"{self.bounds[0]:g} to {self.bounds[1]:g}"] if self.bounds else []
        return ", ".join([*numbers, *self.words])

    def parse(self, text: str) -> int | float | str:
        if text.lower() in self.words:
            return text.lower()
        try:
            number = int(text) if self.whole else float(text)
            if self.bounds and self.bounds[0] <= number <= self.bounds[1]:
                return number
        except ValueError:
            pass
        kind = "a whole number, " * self.whole
        raise UsageError(f"{self.name} cannot be {text!r}; it takes {kind}{self.allowed}")


@dataclass(frozen=True)
class Method:
    name: str
    good_for: str
    plan: Callable[..., list[Step]]
    """Takes a Grid, a Signal and the parameters by name."""
    parameters: tuple[Parameter, ...] = ()
    featured: bool = False
    adaptive: bool = False
    """Its result depends on the contrast, so it cannot scale colours weighted by alpha."""
    luma_only: bool = False
    """Its work goes into luma, so RGB stills are turned into YCbCr for it."""
    stage: Callable[..., Stage | None] | None = None
    """Takes the source's Format, the Grid, what is Known and the parameters by name."""
    measures: Callable[[Mapping[str, Any], bool], bool] | None = None
    """Whether it wants the source's condition, from the given parameters and if that is a still."""
    check: Callable[[Mapping[str, Any]], dict[str, Any]] = dict
    """Refuses given parameters that do not go together."""


@dataclass(frozen=True, eq=False)
class Choice:
    """A method with its parameters settled."""

    method: Method
    given: Mapping[str, Any]

    def steps(self, grid: Grid, signal: Signal) -> list[Step]:
        return self.method.plan(grid, signal, **self._parameters)

    def stage(self, format: Format, grid: Grid, known: Known) -> Stage | None:
        plan = self.method.stage
        return plan(format, grid, known, **self._parameters) if plan else None

    def wants_condition(self, still: bool = False) -> bool:
        return bool(self.method.measures and self.method.measures(self.given, still))

    @property
    def _parameters(self) -> dict[str, Any]:
        return {p.name: self.given.get(p.name, p.default) for p in self.method.parameters}

    def __str__(self) -> str:
        return ":".join([self.method.name, *(f"{k}={v}" for k, v in self.given.items())])


def choose(text: str, methods: Mapping[str, Method], what: str) -> Choice:
    if not isinstance(text, str):
        raise UsageError(f"a {what} is named by a string, not {text!r}")
    name, *settings = text.strip().split(":")
    if name.lower() not in methods:
        raise unknown(what, name, methods)
    method = methods[name.lower()]
    parameters = {parameter.name: parameter for parameter in method.parameters}
    given = {}
    for setting in settings:
        key, _, value = setting.partition("=")
        if not parameters:
            raise UsageError(f"{method.name} takes no parameters, but was given {setting!r}")
        if key not in parameters:
            raise unknown(f"{method.name} parameter", key, parameters)
        given[key] = parameters[key].parse(value)
    return Choice(method, method.check(given))
