"""``Settings`` defines both the keywords and the flags, and errors name whichever was used."""

import inspect
import json
from typing import get_type_hints

import attrs
import pytest

import mcflow_core as mc
from mcflow_core._cli.main import build_command
from mcflow_core._keywords import flag
from mcflow_core._settings.record import KeywordsWithProgress, Settings
from mcflow_core._settings.signature import takes_settings
from mcflow_core._sweep.folder import fingerprint
from mcflow_core._workers import local

PAPER = mc.read("example:paper")
NAMES = list(attrs.fields_dict(Settings))
#: For each setting that can change a result, a value that is not its default.
OTHER_VALUES = {
    "pipeline": "paper",
    "use": {"choose": "widest"},
    "plugins": ["priced"],
    "options": {"choose": {"rounds": 3}},
    "objective": "min-cost",
    "integer": True,
    "unsplittable": True,
    "max_hops": 3,
    "gap": 0.5,
    "time_limit": 9,
    "seed": 1,
    "cheapest": True,
}


def test_type_checkers_see_every_setting():
    assert list(get_type_hints(KeywordsWithProgress)) == NAMES


def test_an_example_in_a_docstring_is_kept_and_hides_no_setting():
    @takes_settings()
    def function(problem, **keywords: object):
        """Do nothing.

        Args:
            problem: Any problem.

        Returns:
            Nothing.

        Examples:
            >>> print("gap: 0")
            gap: 0
        """

    arguments, rest = function.__doc__.split("Returns:")
    assert all(f"\n    {name}: " in arguments for name in NAMES)
    assert rest.endswith('Examples:\n    >>> print("gap: 0")\n    gap: 0')


@pytest.mark.parametrize(
    ("function", "lacks"),
    [(mc.solve, []), (mc.sweep, []), (mc.compare, ["pipeline"]), (mc.explain, ["objective"])],
)
def test_functions_and_commands_take_every_setting(function, lacks):
    assert [name for name in NAMES if name not in inspect.signature(function).parameters] == lacks
    flags = {option.opts[0] for option in build_command().commands[function.__name__].params}
    assert [name for name in NAMES if flag(name) not in flags] == ["progress"]
    for name in [*lacks, "time_limt"]:
        with pytest.raises(TypeError, match=rf"^{function.__name__}\(\) got .* argument '{name}'"):
            function(PAPER, **{name: "paper"})


@pytest.mark.parametrize("name", [n for n in NAMES if n not in ("threads", "trace", "progress")])
def test_a_sweeps_fingerprint_covers_every_setting_that_can_change_a_result(name):
    changed = Settings(**{name: OTHER_VALUES[name]})
    assert fingerprint(PAPER, [], changed) != fingerprint(PAPER, [], Settings())


@pytest.mark.parametrize(
    ("keywords", "in_python", "flags", "in_the_command"),
    [
        ({"time_limit": -1}, "`time_limit`: ", "--time-limit -1", "--time-limit: "),
        ({"max_hops": 0}, "`max_hops`: ", "--max-hops 0", "--max-hops: "),
        (
            {"objective": "min-cost"},
            "objective='min-cost' needs a demand",
            "--objective min-cost",
            "--objective min-cost needs a demand",
        ),
        (
            {"objective": "max-concurrent", "integer": True},
            "integer=True is not supported with objective='max-concurrent'",
            "--objective max-concurrent --integer",
            "--integer is not supported with --objective max-concurrent",
        ),
        (
            {"objective": "min-cost", "pipeline": "paper"},
            "use pipeline='direct', and",
            "--objective min-cost --pipeline paper",
            "use --pipeline direct, and",
        ),
        (
            {"use": {"refine": "lp"}, "unsplittable": True},
            "does not support `unsplittable`;",
            "--use refine=lp --unsplittable",
            "does not support --unsplittable;",
        ),
    ],
)
def test_an_error_names_the_keyword_or_the_flag(mcflow, keywords, in_python, flags, in_the_command):
    assert in_the_command in mcflow("solve", "example:paper", *flags.split()).err
    with pytest.raises(mc.McflowError) as error:
        mc.solve(PAPER, **keywords)
    assert in_python in str(error.value)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--undirected --duplex", "give --undirected or --duplex, not both"),
        ("--pair a nowhere", "--pair a nowhere: unknown node"),
        ("--column capacity=Gbps", "--column capacity: there is no 'Gbps'"),
        ("--demand-scale 2", "--demand-scale has nothing to scale"),
    ],
)
def test_the_readers_name_flags_in_the_command(mcflow, flags, message):
    assert message in mcflow("solve", "example:paper", *flags.split()).err


@pytest.mark.parametrize("worth_processes", [0, 1e9], ids=["processes", "threads"])
def test_a_sweeps_workers_name_flags_as_their_caller_does(mcflow, monkeypatch, worth_processes):
    monkeypatch.setattr(local, "_WORTH_PROCESSES", worth_processes)
    flags = "--all-pairs 1 --objective max-concurrent --demand-scales 0,2 --threads 2 --json"
    rows = json.loads(mcflow("sweep", "example:paper", *flags.split()).out)["rows"]
    assert rows[1]["error"] == "--objective max-concurrent needs at least one demand above 0"
    assert rows[2]["error"] is None
    problem = mc.read("example:paper", all_pairs=1)
    row = mc.sweep(problem, demand_scales=[0], objective="max-concurrent").rows[1]
    assert row.error.startswith("objective='max-concurrent' needs")
