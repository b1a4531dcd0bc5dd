"""Let subcommands share groups of options, which typer cannot do by itself.

An option group is an attrs class whose fields are annotated as typer options or arguments. A
subcommand declares one parameter of that type, such as ``settings: SettingOptions``. It then has a
flag for each field, and is called with an instance that holds the parsed values.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, get_type_hints

import attrs
import typer

from mcflow_core._cli.options import HelpSection


def flatten_groups(command: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a subcommand so that typer sees the fields of each option group as parameters."""
    groups = {}
    flat_parameters = []
    for parameter in _parameters(command):
        if attrs.has(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            flat_parameters += _parameters(parameter.annotation)
        else:
            flat_parameters.append(parameter)

    def run(**values: Any) -> Any:
        for name, group in groups.items():
            values[name] = group(**{field: values.pop(field) for field in attrs.fields_dict(group)})
        return command(**values)

    run.__doc__ = command.__doc__
    run.__signature__ = inspect.Signature(flat_parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat_parameters}
    return run


def to_click_command(app: typer.Typer) -> Any:
    """Return the app as a click command, with the adjustments that typer cannot declare.

    ``--pair`` takes two values each time it is repeated. ``--help`` lists the options in the order
    of ``HelpSection``, and does not print the type ``<bool>`` after each on/off flag.
    """
    command: Any = typer.main.get_command(app)
    for subcommand in [command, *getattr(command, "commands", {}).values()]:
        subcommand.params.sort(key=_position_in_help)
        for parameter in subcommand.get_params(subcommand.context_class(subcommand)):
            if getattr(parameter, "is_flag", False):
                parameter.metavar = " "
            if "--pair" in parameter.opts:
                parameter.nargs = 2
            # A subcommand's --help would otherwise be alone in a section above all others.
            if "--help" in parameter.opts and subcommand is not command:
                parameter.rich_help_panel = HelpSection.OUTPUT.value
    return command


def _position_in_help(parameter: Any) -> int:
    """Return the position of a parameter's section. Arguments have none, and stay in front."""
    sections = list(HelpSection)
    title = parameter.rich_help_panel
    return sections.index(title) if title in sections else -1


def _parameters(function_or_class: Callable[..., Any]) -> list[inspect.Parameter]:
    """Return the parameters with evaluated annotations, as keyword-only so that any order works."""
    hints = get_type_hints(function_or_class, include_extras=True)
    return [
        parameter.replace(kind=parameter.KEYWORD_ONLY, annotation=hints[name])
        for name, parameter in inspect.signature(function_or_class).parameters.items()
    ]
