"""What ``help()`` and a type checker show of the public names."""

import enum
import inspect
import re
import typing

import attrs
import pytest
from structlog.typing import FilteringBoundLogger

import mcflow_core as mc
from mcflow_core import testing
from mcflow_core._settings import events

PUBLIC = [getattr(module, name) for module in (mc, testing) for name in module.__all__]
CLASSES = [one for one in PUBLIC if inspect.isclass(one)]
MEMBERS = [
    getattr(cls, name)
    for cls in CLASSES
    if attrs.has(cls)
    for name in dir(cls)
    if not name.startswith("_")
]
FUNCTIONS = [one for one in PUBLIC + MEMBERS if inspect.isfunction(one)]
GETTERS = [one.fget for one in MEMBERS if isinstance(one, property)]
FUNCTIONS += [one.__func__ for one in MEMBERS if inspect.ismethod(one)]
# These can raise no error of mcflow's.
HARMLESS = "sample_problems should_stop progress warn loading colors from_rows to_igraph error"


def section(thing, title):
    """The text under a heading of the docstring."""
    found = re.search(rf"^{title}:\n((?:    .*\n?)+)", inspect.getdoc(thing), re.M)
    return found[1] if found else ""


def entries(thing, title):
    return set(re.findall(r"^    (\w+): \S", section(thing, title), re.M))


def types_in(hint):
    yield hint
    for argument in hint if isinstance(hint, list) else typing.get_args(hint):
        yield from types_in(argument)


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__qualname__)
def test_a_function_describes_its_arguments_result_and_errors(function):
    signature = inspect.signature(function)
    assert entries(function, "Args") == signature.parameters.keys() - {"self", "cls"}
    assert bool(section(function, "Returns")) == (signature.return_annotation != "None")
    assert bool(entries(function, "Raises")) == (function.__name__ not in HARMLESS.split())


@pytest.mark.parametrize("cls", CLASSES)
def test_a_class_describes_its_attributes(cls):
    if attrs.has(cls):
        expected = {name for name in attrs.fields_dict(cls) if not name.startswith("_")}
    elif issubclass(cls, enum.Enum):
        expected = set(cls.__members__)
    else:
        expected = set(inspect.signature(cls.__init__).parameters) - {"self", "args", "kwargs"}
    described = [entries(base, "Attributes") for base in cls.__mro__ if base in CLASSES]
    assert set().union(*described) == expected


def test_every_property_is_described():
    assert [getter for getter in GETTERS if not getter.__doc__] == []


def test_solve_lists_the_objectives():
    assert all(name in section(mc.solve, "Args") for name in mc.Objective)


def test_every_type_that_a_caller_meets_is_exported():
    met = set()
    for thing in CLASSES + FUNCTIONS + GETTERS:
        names = {"FilteringBoundLogger": FilteringBoundLogger}
        for name, hint in typing.get_type_hints(thing, localns=names).items():
            if not name.startswith("_"):
                met.update(one for one in types_in(hint) if inspect.isclass(one))
    met.discard(events.Logger)  # A protocol, for structlog's.
    ours = {cls for cls in met if cls.__module__.startswith("mcflow_core")}
    assert {mc.Edge, mc.PathResult, mc.Status} <= ours <= set(CLASSES)
