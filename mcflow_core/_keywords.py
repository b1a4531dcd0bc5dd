"""How a message names an argument: by its keyword in Python, and by its flag in the command."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

# A repeatable flag gives one item at a time.
_FLAGS = {"pairs": "pair", "columns": "column", "options": "option", "plugins": "with"}
_names_flags = ContextVar("names_flags", default=False)


@contextmanager
def naming_flags(enabled: bool = True) -> Iterator[None]:
    """Make messages name flags meanwhile. Other threads and processes must ask for themselves."""
    token = _names_flags.set(enabled)
    try:
        yield
    finally:
        _names_flags.reset(token)


def names_flags() -> bool:
    return _names_flags.get()


def flag(name: str) -> str:
    """The command's flag for a keyword."""
    return "--" + _FLAGS.get(name, name).replace("_", "-")


def keyword(name: str, value: object = None) -> str:
    """An argument as the user would give it: ``max_hops=3`` or ``--max-hops 3``."""
    if not names_flags():
        return f"`{name}`" if value is None else f"{name}={value!r}"
    if isinstance(value, Mapping):
        value = " ".join(f"{key}={item}" for key, item in value.items())
    return flag(name) if value is None or value is True else f"{flag(name)} {value}"


def either(*, python: str, command: str) -> str:
    """The user's form of a phrase that differs by more than a keyword."""
    return command if names_flags() else python
