"""The record that describes a method, and the `NAME:key=value` text that chooses one."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from upscaler.errors import UsageError, unknown
from upscaler.methods.stages import Stage
from upscaler.methods.steps import Step
from upscaler.methods.user_file import UserFile
from upscaler.picture.degradation import Degradation
from upscaler.picture.frame import Format, Role
from upscaler.picture.geometry import Grid


@dataclass(frozen=True)
class PlaneInfo:
    """What a method may know of the plane it scales."""

    level: float = 1.0
    role: Role = "luma"
    compressed: bool = False
    staged: bool = False
    """It has been through the method's stage."""
    live: bool = False
    degradation: Degradation | None = None


@dataclass(frozen=True)
class SourceInfo:
    """What a method may know of the source."""

    compressed: bool = False
    degradation: Degradation | None = None
    fields: bool = False
    """Each frame was made from one field."""
    live: bool = False
    """It is being played, so a costly refinement is not worth dropped frames."""


@dataclass(frozen=True)
class Parameter:
    """One `key=value` that a method takes."""

    name: str
    default: int | float | str | None
    """None if it must be given."""
    meaning: str
    words: tuple[str, ...] = ()
    bounds: tuple[float, float] | None = None
    whole: bool = False
    load: Callable[[str], object] | None = None
    """For one that takes free text, such as a path, which may hold colons."""
    repeats: bool = False
    """Its value is a tuple of all that were given."""

    @property
    def allowed(self) -> str:
        numbers = [f"{self.bounds[0]:g} to {self.bounds[1]:g}"] if self.bounds else []
        return "any text" if self.load else ", ".join([*numbers, *self.words])

    def parse(self, text: str) -> object:
        if self.load:
            if not text:
                raise UsageError(f"{self.name} needs a value: {self.meaning}")
            return self.load(text)
        if text.lower() in self.words:
            return text.lower()
        try:
            number = int(text) if self.whole else float(text)
            if self.bounds and self.bounds[0] <= number <= self.bounds[1]:
                return number
        except ValueError:
            pass
        kind = "a whole number, " if self.whole else ""
        raise UsageError(f"{self.name} cannot be {text!r}; it takes {kind}{self.allowed}")


@dataclass(frozen=True)
class Method:
    """A scaler or a denoiser: its name, its parameters, and how it plans its steps."""

    name: str
    summary: str
    plan: Callable[..., list[Step]]
    """Takes a Grid, a PlaneInfo and the parameters by name."""
    parameters: tuple[Parameter, ...] = ()
    featured: bool = False
    adaptive: bool = False
    """Its result depends on the contrast, so it cannot scale colours weighted by alpha."""
    luma_only: bool = False
    """Its work goes into luma, so RGB stills are turned into YCbCr for it."""
    stage: Callable[..., Stage | None] | None = None
    """Takes the source's Format, the Grid, the SourceInfo and the parameters by name."""
    needs_estimate: Callable[[Mapping[str, Any], bool], bool] | None = None
    """If it needs a degradation estimate, given the parameters and if the source is a still."""
    check: Callable[[Mapping[str, Any]], None] | None = None
    """Refuses given parameters that do not go together."""
    engine: Literal["cpu", "gpu"] | None = None
    """The only one that can run it."""
    weights_digest: Callable[[], str] | None = None
    """Identifies the weights that ship with it."""
    temporal_radius: Callable[[Mapping[str, Any]], int] | None = None
    """Given the parameters, how many frames it reads on each side, if that may be more than 1."""
    slow: bool = False
    """A frame may take seconds, so the player does not wait for it."""


@dataclass(frozen=True, eq=False)
class MethodSpec:
    """A method with its parameters settled."""

    method: Method
    given: Mapping[str, Any]
    automatic: bool = False
    """A player that cannot keep up may take a cheaper method."""

    def steps(self, grid: Grid, plane: PlaneInfo) -> list[Step]:
        return self.method.plan(grid, plane, **self._parameters)

    def stage(self, format: Format, grid: Grid, source_info: SourceInfo) -> Stage | None:
        plan = self.method.stage
        return plan(format, grid, source_info, **self._parameters) if plan else None

    def needs_degradation(self, still: bool = False) -> bool:
        return bool(self.method.needs_estimate and self.method.needs_estimate(self.given, still))

    @property
    def temporal_radius(self) -> int:
        return max(self.method.temporal_radius(self.given), 1) if self.method.temporal_radius else 1

    @property
    def _parameters(self) -> dict[str, Any]:
        return {p.name: self.given.get(p.name, p.default) for p in self.method.parameters}

    @property
    def files(self) -> list[UserFile]:
        return [value for _, value in self._settings() if isinstance(value, UserFile)]

    @property
    def weights_digest(self) -> str | None:
        return self.method.weights_digest() if self.method.weights_digest else None

    @property
    def identity(self) -> str:
        """As it is written, but with each file's digest for its name."""
        pairs = ((key, getattr(value, "digest", value)) for key, value in self._settings())
        return ":".join([self.method.name, *(f"{key}={value}" for key, value in pairs)])

    @property
    def label(self) -> str:
        """Short enough for a window."""
        names = " + ".join(file.path.stem for file in self.files)
        return f"{self.method.name}: {names}" if names else str(self)

    def _settings(self) -> Iterator[tuple[str, object]]:
        for key, value in self.given.items():
            yield from ((key, each) for each in (value if isinstance(value, tuple) else [value]))

    def __str__(self) -> str:
        return ":".join([self.method.name, *(f"{k}={v}" for k, v in self._settings())])


def _split(settings: list[str], parameters: Mapping[str, Parameter]) -> list[tuple[str, str]]:
    """Free text runs on over colons, up to the next that begins a parameter."""
    pairs: list[tuple[str, str]] = []
    for setting in settings:
        key, equals, value = setting.partition("=")
        last = parameters.get(pairs[-1][0]) if pairs else None
        if last and last.load and not (equals and key in parameters):
            pairs[-1] = last.name, f"{pairs[-1][1]}:{setting}"
        else:
            pairs.append((key, value))
    return pairs


def choose(text: str, methods: Mapping[str, Method], what: str) -> MethodSpec:
    if not isinstance(text, str):
        raise UsageError(f"a {what} is named by a string, not {text!r}")
    name, *settings = text.strip().split(":")
    if name.lower() not in methods:
        raise unknown(what, name, methods)
    method = methods[name.lower()]
    parameters = {parameter.name: parameter for parameter in method.parameters}
    if settings and not parameters:
        raise UsageError(f"{method.name} takes no parameters, but was given {settings[0]!r}")
    given: dict[str, Any] = {}
    for key, value in _split(settings, parameters):
        if key not in parameters:
            raise unknown(f"{method.name} parameter", key, parameters)
        parsed = parameters[key].parse(value)
        given[key] = (*given.get(key, ()), parsed) if parameters[key].repeats else parsed
    for missing in (p.name for p in method.parameters if p.default is None and p.name not in given):
        raise UsageError(f"{method.name} needs a file, as in {method.name}:{missing}=PATH")
    if method.check:
        method.check(given)
    return MethodSpec(method, given)
