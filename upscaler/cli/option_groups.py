"""Turns the declared options into Typer's flags.

Typer reads a command's flags from its signature. So an argument that is annotated with an
`OptionGroup` is shown to it as that group's options, which are put together again for the call.
"""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import wraps
from typing import Annotated, Any

import typer

from upscaler.cli.flags import completing
from upscaler.option_group import Option, OptionGroup

Command = Callable[..., None]


def _as_parameter(option: Option) -> inspect.Parameter:
    dashed = option.name.replace("_", "-")
    if option.flag_type is bool:
        flag = typer.Option(f"--{dashed}/--no-{dashed}", show_default=False, help=option.help)
    else:
        flag = typer.Option(
            *(option.flags or [f"--{dashed}"]),
            metavar=option.metavar,
            help=option.help,
            autocompletion=completing(option.completions),
        )
    kind: Any = list[str] if option.flag_type is list else option.flag_type
    default = None if option.flag_type is list else option.default
    annotation = Annotated[kind | None if default is None else kind, flag]  # type: ignore[valid-type]
    return inspect.Parameter(
        option.name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def _is_group(annotation: object) -> bool:
    return inspect.isclass(annotation) and issubclass(annotation, OptionGroup)


def with_option_groups(
    without: Collection[str] = (), reworded: Mapping[str, str] | None = None
) -> Callable[[Command], Command]:
    """Decorate a command. It may go `without` some options, and give others another help."""

    def options_of(group: type[OptionGroup]) -> list[Option]:
        return [
            replace(option, help=(reworded or {}).get(option.name, option.help))
            for option in group.declared()
            if option.name not in without
        ]

    def decorate(command: Command) -> Command:
        groups: dict[str, type[OptionGroup]] = {}
        shown: list[inspect.Parameter] = []
        for parameter in inspect.signature(command).parameters.values():
            if _is_group(parameter.annotation):
                groups[parameter.name] = parameter.annotation
                shown += map(_as_parameter, options_of(parameter.annotation))
            else:
                shown.append(parameter)

        @wraps(command)
        def run(**flags: object) -> None:
            for name, group in groups.items():
                own = {option.name: flags.pop(option.name) for option in options_of(group)}
                given = {key: value for key, value in own.items() if value is not None}
                flags[name] = group.parse(**given)
            command(**flags)

        run.__signature__ = inspect.Signature(shown)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in shown}
        return run

    return decorate
