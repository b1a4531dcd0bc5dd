"""Spell an argument in a message the way that the user would type it.

The same error can reach a Python caller, who wrote ``max_hops=3``, or a user of the command, who
wrote ``--max-hops 3``. Library code builds such messages with ``keyword``, and the command switches
them to flags by running the library inside ``naming_flags``.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

# These keywords take a collection. Their flags are repeated for each item, and are named to suit.
_IRREGULAR_FLAGS = {"pairs": "pair", "columns": "column", "options": "option", "plugins": "with"}
_names_flags = ContextVar("names_flags", default=False)


@contextmanager
def naming_flags(enabled: bool = True) -> Iterator[None]:
    """Make messages name command-line flags instead of keywords within the ``with`` block.

    Other threads and processes do not inherit the setting, so a worker must enter its own block.
    """
    token = _names_flags.set(enabled)
    try:
        yield
    finally:
        _names_flags.reset(token)


def is_naming_flags() -> bool:
    """Return whether messages currently name command-line flags."""
    return _names_flags.get()


def flag(name: str) -> str:
    """Return the command-line flag that corresponds to a Python keyword."""
    return "--" + _IRREGULAR_FLAGS.get(name, name).replace("_", "-")


def keyword(name: str, value: object = None) -> str:
    """Return, say, ``max_hops=3`` or ``--max-hops 3``. If no value is given, return the name."""
    if not is_naming_flags():
        return f"`{name}`" if value is None else f"{name}={value!r}"
    if isinstance(value, Mapping):
        value = " ".join(f"{key}={item}" for key, item in value.items())
    return flag(name) if value is None or value is True else f"{flag(name)} {value}"


def python_or_command(*, python: str, command: str) -> str:
    """Choose between two wordings of a phrase, for cases that ``keyword`` cannot express."""
    return command if is_naming_flags() else python
