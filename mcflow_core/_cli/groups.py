"""Groups of options as a subcommand's parameters.

A subcommand declares a parameter such as ``inputs: Inputs``. It gets one flag for each field of the
group, and is called with the group filled in.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, get_type_hints

import attrs
import typer


def flatten(command: Callable[..., Any]) -> Callable[..., Any]:
    """The subcommand as typer needs it: with each group spread out into its fields."""
    own = _parameters(command)
    groups = {one.name: one.annotation for one in own if attrs.has(one.annotation)}
    flat = [
        field
        for one in own
        for field in (_parameters(one.annotation) if one.name in groups else [one])
    ]

    def run(**values: Any) -> Any:
        for name, group in groups.items():
            values[name] = group(**{field: values.pop(field) for field in attrs.fields_dict(group)})
        return command(**values)

    run.__doc__ = command.__doc__
    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {one.name: one.annotation for one in flat}
    return run


def made_command(app: typer.Typer) -> Any:
    """Build the command, with two details that typer has no way to declare.

    ``--pair`` is repeatable and takes two values. And no switch shows the type ``<bool>``.
    """
    command: Any = typer.main.get_command(app)
    for subcommand in [command, *getattr(command, "commands", {}).values()]:
        for parameter in subcommand.get_params(subcommand.context_class(subcommand)):
            if getattr(parameter, "is_flag", False):
                parameter.metavar = " "
            if "--pair" in parameter.opts:
                parameter.nargs = 2
    return command


def _parameters(owner: Callable[..., Any]) -> list[inspect.Parameter]:
    hints = get_type_hints(owner, include_extras=True)
    return [
        parameter.replace(kind=parameter.KEYWORD_ONLY, annotation=hints[name])
        for name, parameter in inspect.signature(owner).parameters.items()
    ]
