"""Every setting of a solve, with its default, its check and its description.

The keywords of ``solve`` and of every function that runs one, their ``help()`` and the command's
flags are all made from this record.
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

Use = Mapping[str, object]
Options = Mapping[str, Mapping[str, object]]
Check = Callable[[str, Any], None]


def _must(holds: Callable[[Any], bool], rule: str) -> Check:
    def check(name: str, value: Any) -> None:
        if not holds(value):
            raise InputError(f"{keyword(name)}: {rule}, not {value!r}")

    return check


def whole_number(what: str, least: int) -> Check:
    return _must(
        lambda number: isinstance(number, Integral) and int(number) >= least,
        f"{what} must be a whole number from {least} up",
    )


check_gap = _must(
    lambda gap: isinstance(gap, Real) and 0 <= float(gap) < 1,
    "the gap must be at least 0 and below 1",
)
check_progress = _must(
    lambda given: given is None or callable(given), "progress must be a function"
)
_by_stage = _must(
    lambda table: isinstance(table, Mapping), "it must be a dictionary with stages as keys"
)


check_plugins = _must(
    lambda given: isinstance(given, list | tuple), "it must be a list of names or plugins"
)


def to_objective(name: str) -> Objective:
    check_choice("objective", name, list(Objective))
    return Objective(name)


def _about(
    doc: str,
    check: Check | None = None,
    *,
    flag: tuple[type, str | None] | None = None,
    is_question: bool = False,
) -> dict[str, Any]:
    """A field's metadata.

    Args:
        doc: For ``help()`` and ``--help`` alike.
        check: Raises for a value that cannot be used. A default of ``None`` is not checked.
        flag: The type and the placeholder of its flag. Without it, the command parses its own.
        is_question: Whether it changes what is solved, and not only how.
    """
    return {"doc": doc, "check": check, "flag": flag, "is_question": is_question}


@attrs.frozen(kw_only=True)
class Settings:
    pipeline: FilePath = attrs.field(
        default="auto",
        metadata=_about(
            "Which plugins run: a TOML file, or a pipeline that `mcflow plugins` lists.",
            _must(
                lambda given: isinstance(given, str | os.PathLike),
                "the pipeline is a name or a file's path",
            ),
            flag=(str, "NAME"),
        ),
    )
    use: Use | None = attrs.field(
        default=None,
        metadata=_about(
            "By stage, a plugin in place of the pipeline's: a name, class, object or function.",
            _by_stage,
        ),
    )
    plugins: Sequence[object] | None = attrs.field(
        default=None,
        metadata=_about(
            "More plugins, each with all its hooks: wrappers, notices, and rules that are asked"
            " before the stage's own.",
            check_plugins,
        ),
    )
    options: Options | None = attrs.field(
        default=None,
        metadata=_about(
            'By stage, its plugin\'s options: {"choose": {"rounds": 30}}. Those of one of `plugins`'
            " go under its name.",
            _by_stage,
        ),
    )
    objective: Objective = attrs.field(
        default=Objective.MAX_TOTAL,
        converter=to_objective,
        metadata=_about(
            f"What to optimize: one of {', '.join(Objective)}.",
            flag=(str, "NAME"),
            is_question=True,
        ),
    )
    cheapest: bool = attrs.field(
        default=False,
        metadata=_about(
            "Among the flows that reach the value, the one of least cost.",
            flag=(bool, None),
            is_question=True,
        ),
    )
    integer: bool = attrs.field(
        default=False,
        metadata=_about("Whole units on every path.", flag=(bool, None), is_question=True),
    )
    unsplittable: bool = attrs.field(
        default=False,
        metadata=_about(
            "At most one path for each commodity.", flag=(bool, None), is_question=True
        ),
    )
    max_hops: int | None = attrs.field(
        default=None,
        metadata=_about(
            "No path has more links than this.",
            whole_number("the hop limit", 1),
            flag=(int, "N"),
            is_question=True,
        ),
    )
    gap: float = attrs.field(
        default=1e-4,
        metadata=_about(
            "Stop at this proven relative gap; 0 asks for the exact optimum.",
            check_gap,
            flag=(float, "G"),
        ),
    )
    time_limit: float | None = attrs.field(
        default=None,
        metadata=_about(
            "Return the best flow found in this many seconds.",
            _must(
                lambda seconds: isinstance(seconds, Real) and float(seconds) >= 0,
                "the time limit must be 0 seconds or more",
            ),
            flag=(float, "S"),
        ),
    )
    threads: int | None = attrs.field(
        default=None,
        metadata=_about(
            "How many threads to use; by default, one for each usable core.",
            whole_number("the number of threads", 1),
            flag=(int, "N"),
        ),
    )
    seed: int = attrs.field(
        default=0,
        metadata=_about(
            "The seed of random choices.", whole_number("the seed", 0), flag=(int, "N")
        ),
    )
    trace: Trace = attrs.field(
        default=None,
        metadata=_about(
            "Where the stages' events go: True for the application's structlog configuration, a"
            " structlog logger, a file or a text stream for JSON Lines, a function that takes each"
            " as a dictionary, or a list of those."
        ),
    )
    progress: Callable[[Progress], None] | None = attrs.field(
        default=None,
        metadata=_about("A function that is called now and then with a Progress.", check_progress),
    )

    def __attrs_post_init__(self) -> None:
        for field in attrs.fields(Settings):
            check, value = field.metadata["check"], getattr(self, field.name)
            if check and not (value is None and field.default is None):
                check(field.name, value)


DEFAULTS = Settings()
#: What each problem of a comparison may have of its own.
OF_A_PROBLEM = (
    *(field.name for field in attrs.fields(Settings) if field.metadata["is_question"]),
    *("gap", "time_limit"),
)
#: A plan asks its own question, and has one stage.
NOT_OF_A_PLAN = ("objective", "cheapest", "integer", "unsplittable", "pipeline", "use", "options")
#: A simulation only solves for the least peak.
NOT_OF_A_SIMULATION = (*NOT_OF_A_PLAN, "plugins", "max_hops", "seed", "trace")


class Keywords(TypedDict, total=False):
    """The same names for type checkers, which cannot read a signature that is made at run time."""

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
    """``sweep`` reports another kind of progress, and so takes only the keywords above."""

    progress: Callable[[Progress], None] | None
