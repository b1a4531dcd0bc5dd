"""Every setting of a solve, with its default, its check and its description.

Each setting is one field of the class ``Settings``. The keyword arguments and docstrings of
``solve`` and of the functions that run solves are generated from it (``signature.py``), and so are
most flags of the command (``_cli/settings.py``).

A solve runs in stages, each of which is implemented by a plugin. A pipeline names those plugins.
Further plugins may be added to them, for example to wrap or observe a stage.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, TypedDict

import attrs

from mcflow_core._enums import Objective
from mcflow_core._errors import InputError, check_choice
from mcflow_core._keywords import keyword
from mcflow_core._output import FilePath
from mcflow_core._settings.events import Progress, Trace

#: For each stage, the plugin to use.
Use = Mapping[str, object]
#: For each stage or added plugin, the values of the plugin's options.
Options = Mapping[str, Mapping[str, object]]
#: A function that takes a setting's name and value, and raises ``InputError`` if that is invalid.
Check = Callable[[str, Any], None]


def _make_check(is_valid: Callable[[Any], bool], requirement: str) -> Check:
    """Return a check whose error message states the requirement and the offending value."""

    def check(name: str, value: Any) -> None:
        if not is_valid(value):
            raise InputError(f"{keyword(name)}: {requirement}, not {value!r}")

    return check


def whole_number_check(what: str, least: int) -> Check:
    """Return a check for an integer of at least ``least``, which its message calls ``what``."""
    return _make_check(
        lambda number: isinstance(number, Integral) and int(number) >= least,
        f"{what} must be a whole number from {least} up",
    )


check_gap = _make_check(
    lambda gap: isinstance(gap, Real) and 0 <= float(gap) < 1,
    "the gap must be at least 0 and below 1",
)
check_progress = _make_check(
    lambda value: value is None or callable(value), "progress must be a function"
)
_check_stage_mapping = _make_check(
    lambda table: isinstance(table, Mapping), "it must be a dictionary with stages as keys"
)
check_plugins = _make_check(
    lambda value: isinstance(value, list | tuple), "it must be a list of names or plugins"
)


def to_objective(name: str) -> Objective:
    check_choice("objective", name, list(Objective))
    return Objective(name)


def _metadata(
    doc: str,
    check: Check | None = None,
    *,
    flag: tuple[type, str | None] | None = None,
    defines_problem: bool = False,
) -> dict[str, Any]:
    """Return the metadata for a field of ``Settings``.

    Args:
        doc: The description that both ``help()`` and ``--help`` show.
        check: The check of the value. It is skipped for ``None`` if that is the default.
        flag: The value's type and its placeholder in ``--help``, from which the command generates
            a flag. Without this, the command must declare and parse any flag itself.
        defines_problem: Whether the setting changes what is solved, and not only how.
    """
    return {"doc": doc, "check": check, "flag": flag, "defines_problem": defines_problem}


@attrs.frozen(kw_only=True)
class Settings:
    """The validated settings of one solve. The metadata of each field describes it."""

    pipeline: FilePath = attrs.field(
        default="auto",
        metadata=_metadata(
            "The method to use: a pipeline that `mcflow plugins` lists, or a TOML file that defines"
            " one.",
            _make_check(
                lambda value: isinstance(value, str | os.PathLike),
                "the pipeline is a name or a file's path",
            ),
            flag=(str, "NAME"),
        ),
    )
    use: Use | None = attrs.field(
        default=None,
        metadata=_metadata(
            "For each stage, a plugin to use instead of the pipeline's. It may be a name, a class,"
            " an object or a function.",
            _check_stage_mapping,
        ),
    )
    plugins: Sequence[object] | None = attrs.field(
        default=None,
        metadata=_metadata(
            "Extra plugins to load with all their hooks. They may wrap or observe a stage, or be"
            " asked before the stage's own plugin.",
            check_plugins,
        ),
    )
    options: Options | None = attrs.field(
        default=None,
        metadata=_metadata(
            'For each stage, the options of its plugin, as in {"choose": {"rounds": 30}}. The'
            " options of a plugin in `plugins` go under that plugin's name.",
            _check_stage_mapping,
        ),
    )
    objective: Objective = attrs.field(
        default=Objective.MAX_TOTAL,
        converter=to_objective,
        metadata=_metadata(
            f"What to optimize: {Objective.MAX_TOTAL} (the most traffic in total),"
            f" {Objective.MAX_CONCURRENT} (the largest factor by which all demands can be"
            f" multiplied), {Objective.MIN_COST} (the cheapest routing of all demands) or"
            f" {Objective.MAX_MIN_FAIR} (the fairest sharing of a shortage).",
            flag=(str, "NAME"),
            defines_problem=True,
        ),
    )
    cheapest: bool = attrs.field(
        default=False,
        metadata=_metadata(
            "Among equally good flows, find the one that costs least.",
            flag=(bool, None),
            defines_problem=True,
        ),
    )
    integer: bool = attrs.field(
        default=False,
        metadata=_metadata(
            "Send only whole units along each path.", flag=(bool, None), defines_problem=True
        ),
    )
    unsplittable: bool = attrs.field(
        default=False,
        metadata=_metadata(
            "Route each commodity (demand) on a single path.",
            flag=(bool, None),
            defines_problem=True,
        ),
    )
    max_hops: int | None = attrs.field(
        default=None,
        metadata=_metadata(
            "Allow only paths with at most this many links.",
            whole_number_check("the hop limit", 1),
            flag=(int, "N"),
            defines_problem=True,
        ),
    )
    gap: float = attrs.field(
        default=1e-4,
        metadata=_metadata(
            "Stop once the answer is proven to be within this fraction of the optimum: 0.01 means"
            " 1%, and 0 asks for the exact optimum.",
            check_gap,
            flag=(float, "G"),
        ),
    )
    time_limit: float | None = attrs.field(
        default=None,
        metadata=_metadata(
            "Stop after this many seconds, and return the best answer so far.",
            _make_check(
                lambda seconds: isinstance(seconds, Real) and float(seconds) >= 0,
                "the time limit must be 0 seconds or more",
            ),
            flag=(float, "S"),
        ),
    )
    threads: int | None = attrs.field(
        default=None,
        metadata=_metadata(
            "How many threads to use; by default, one for each usable core.",
            whole_number_check("the number of threads", 1),
            flag=(int, "N"),
        ),
    )
    seed: int = attrs.field(
        default=0,
        metadata=_metadata(
            "The seed for random choices.", whole_number_check("the seed", 0), flag=(int, "N")
        ),
    )
    trace: Trace = attrs.field(
        default=None,
        metadata=_metadata(
            "Where to log the solver's steps. Give True for the application's structlog"
            " configuration, a structlog logger, a file or text stream for JSON Lines, a function"
            " that takes each event as a dictionary, or a list of these."
        ),
    )
    progress: Callable[[Progress], None] | None = attrs.field(
        default=None,
        metadata=_metadata(
            "A function that is called from time to time with a Progress record.", check_progress
        ),
    )

    def __attrs_post_init__(self) -> None:
        for field in attrs.fields(Settings):
            check, value = field.metadata["check"], getattr(self, field.name)
            is_unset = value is None and field.default is None
            if check and not is_unset:
                check(field.name, value)


DEFAULTS = Settings()
#: The settings that may differ between the problems of one comparison.
PER_PROBLEM_SETTINGS = (
    *(field.name for field in attrs.fields(Settings) if field.metadata["defines_problem"]),
    "gap",
    "time_limit",
)
#: The settings that ``plan``, which finds the cheapest upgrades of capacity, does not take. Its
#: objective and its stages are fixed.
SETTINGS_NOT_FOR_PLAN = ("objective", "cheapest", "integer", "unsplittable", "pipeline")
#: The settings that ``tune`` does not take. Routers observe no hop limit.
SETTINGS_NOT_FOR_TUNE = (*SETTINGS_NOT_FOR_PLAN, "max_hops")
#: The settings that ``simulate``, which routes on shortest paths, does not take. It runs a solve
#: only to find the lowest possible peak utilisation of the links, for comparison.
SETTINGS_NOT_FOR_SIMULATE = (*SETTINGS_NOT_FOR_TUNE, "use", "options", "plugins", "seed", "trace")


class Keywords(TypedDict, total=False):
    """The fields of ``Settings`` for type checkers, which cannot see a generated signature."""

    pipeline: FilePath
    use: Use | None
    plugins: Sequence[object] | None
    options: Options | None
    objective: str
    cheapest: bool
    integer: bool
    unsplittable: bool
    max_hops: int | None
    gap: float
    time_limit: float | None
    threads: int | None
    seed: int
    trace: Trace


class KeywordsWithProgress(Keywords, total=False):
    """All keywords. ``progress`` is separate because ``sweep`` gives it a different type."""

    progress: Callable[[Progress], None] | None
