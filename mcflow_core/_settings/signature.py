"""The decorator that adds the settings of a solve to a function's signature and docstring.

``solve``, ``sweep`` and the other public functions that run solves take the settings as
``**keywords``. The decorator lists each one by name, so that ``help()`` and ``inspect`` show them.
"""

from __future__ import annotations

import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeVar, cast, get_type_hints

import attrs

from mcflow_core._settings.record import KeywordsWithProgress, Settings

Function = TypeVar("Function", bound=Callable[..., Any])

_TYPES = get_type_hints(KeywordsWithProgress)


def takes_settings(
    *, without: Collection[str] = (), **defaults: object
) -> Callable[[Function], Function]:
    """Replace the ``**keywords`` in a function's signature with the fields of ``Settings``.

    Each setting is also added to the docstring's ``Args`` section, unless that describes it
    already. The decorated function raises ``TypeError`` for any other keyword.

    Args:
        without: The names of the settings that the function does not take.
        defaults: Defaults for this function, in place of those in ``Settings``.
    """

    def decorate(function: Any) -> Any:
        signature = inspect.signature(function)
        *declared_parameters, var_keyword = signature.parameters.values()
        fields = [
            field
            for field in attrs.fields(Settings)
            if field.name not in (*without, *signature.parameters)
        ]
        setting_parameters = [
            inspect.Parameter(
                field.name,
                inspect.Parameter.KEYWORD_ONLY,
                default=defaults.get(field.name, field.default),
                annotation=field.type,
            )
            for field in fields
        ]
        signature = signature.replace(parameters=[*declared_parameters, *setting_parameters])

        @functools.wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            if unknown := keywords.keys() - signature.parameters.keys():
                name = next(iter(unknown))
                raise TypeError(f"{call.__name__}() got an unexpected keyword argument {name!r}")
            return function(*arguments, **(defaults | keywords))

        call.__signature__ = signature  # type: ignore[attr-defined]
        setting_types = {field.name: _TYPES[field.name] for field in fields}
        call.__annotations__ = function.__annotations__ | setting_types
        del call.__annotations__[var_keyword.name]
        call.__doc__ = _document_settings(inspect.getdoc(function) or "", fields)
        return call

    return cast(Callable[[Function], Function], decorate)


def _document_settings(doc: str, fields: Iterable[attrs.Attribute[Any]]) -> str:
    """Append the missing settings to the ``Args`` section, which ``Returns`` must follow."""
    head, returns_heading, tail = doc.partition("\n\nReturns:")
    if not returns_heading:  # Under python -OO there are no docstrings.
        return doc
    described = re.findall(r"^    (\w+):", head, re.MULTILINE)
    entries = [
        textwrap.fill(
            f"{field.name}: {field.metadata['doc']}",
            width=92,
            initial_indent=" " * 4,
            subsequent_indent=" " * 8,
        )
        for field in fields
        if field.name not in described
    ]
    return "\n".join([head, *entries]) + returns_heading + tail
