"""How an option is declared: as a field of a group. upscaler/options/ has the groups."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self, get_args

from upscaler.errors import UsageError, about_option, unknown


@dataclass(frozen=True, kw_only=True)
class Option:
    """One option. Its name is its keyword in Python, and with dashes its flag and config key."""

    name: str = ""
    default: Any
    """As a user would give it."""
    parse: Callable[[Any], Any]
    """Checks what a user gave, and returns the field's value. It never sees a default of None."""
    help: str
    metavar: str = ""
    flag_type: type = str
    """str, int, float, bool for a switch, or list for a flag that repeats."""
    python_type: Any = None
    """What the keyword takes, if that is more than `flag_type`."""
    flags: tuple[str, ...] = ()
    """If they are not just the name."""
    completions: Collection[str] = ()
    affects_video: bool = True
    """Whether chunks made with another value are unfit to be joined with this one's."""

    def value_of(self, given: object) -> Any:
        if given is None and self.default is None:
            return None
        with about_option(self.name):
            return self.parse(given)


def option(default: object, parse: Callable[[Any], Any], **details: Any) -> Any:
    """Declare a field of a group. `details` are the other fields of `Option`."""
    declared = Option(default=default, parse=parse, **details)
    return field(default_factory=lambda: declared.value_of(default), metadata={"option": declared})


def choice(what: str, words: Any, **details: Any) -> Any:
    """Declare an option that takes one of a Literal's words, the first by default."""
    known = get_args(words)

    def parse(word: str) -> str:
        if word not in known:
            raise unknown(what, word, known)
        return word

    return option(known[0], parse, metavar="|".join(known), completions=known, **details)


def switch(**details: Any) -> Any:
    """Declare an option that is off unless it is given."""
    return option(False, bool, flag_type=bool, **details)


def subgroup(group: type["OptionGroup"]) -> Any:
    """Declare a field that holds a whole group."""
    return field(default_factory=group, metadata={"group": group})


def text(what: str) -> Callable[[object], str]:
    """Make the check of an option that takes any string."""

    def parse(given: object) -> str:
        if not isinstance(given, str):
            raise UsageError(f"{what} is named by a string, not {given!r}")
        return given

    return parse


@dataclass(frozen=True)
class OptionGroup:
    """A dataclass of checked options, and perhaps of further groups. Names are unique in it."""

    @classmethod
    def declared(cls) -> list[Option]:
        """List its options, those of its subgroups included."""
        options = []
        for each in fields(cls):
            if "group" in each.metadata:
                options += each.metadata["group"].declared()
            elif "option" in each.metadata:
                options.append(replace(each.metadata["option"], name=each.name))
        return options

    @classmethod
    def parse(cls, **given: Any) -> Self:
        """Check options as a user gives them. Those that are left out take their defaults."""
        declared = {option.name: option for option in cls.declared()}
        for name in given.keys() - declared.keys():
            raise TypeError(f"unexpected keyword argument {name!r}")
        values = {}
        for each in fields(cls):
            if group := each.metadata.get("group"):
                names = {option.name for option in group.declared()} & given.keys()
                values[each.name] = group.parse(**{name: given[name] for name in names})
            elif each.name in given:
                values[each.name] = declared[each.name].value_of(given[each.name])
        return cls(**values)

    def values(self) -> Iterator[tuple[Option, Any]]:
        """Yield each option with its checked value."""
        for each in fields(self):
            if "group" in each.metadata:
                yield from getattr(self, each.name).values()
            elif "option" in each.metadata:
                yield replace(each.metadata["option"], name=each.name), getattr(self, each.name)
