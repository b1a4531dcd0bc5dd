"""A sweep from start to end: the baseline, then each scenario that is not yet answered."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from typing import Unpack

import attrs

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.problem import Problem
from mcflow_core._output import FilePath
from mcflow_core._scenarios.changes import BASELINE
from mcflow_core._scenarios.finder import Finder
from mcflow_core._scenarios.listing import list_scenarios
from mcflow_core._scenarios.scenario import Scenario
from mcflow_core._settings.record import Keywords, Settings, check_progress
from mcflow_core._settings.signature import takes_settings
from mcflow_core._solution import Solution
from mcflow_core._solve.run import check_problem, solve_with
from mcflow_core._sweep.folder import Folder, fingerprint, journal_at
from mcflow_core._sweep.record import SweepRow
from mcflow_core._sweep.sweep import Sweep
from mcflow_core._sweep.worker import Study
from mcflow_core._workers.scheduler import open_workers


@takes_settings()
def sweep(
    problem: Problem,
    scenarios: Iterable[Scenario] | FilePath = (),
    *,
    demand_files: Iterable[FilePath] = (),
    demand_scales: Iterable[float] = (),
    fail_each_link: bool = False,
    fail_each_node: bool = False,
    both_directions: bool = False,
    one_direction: bool = False,
    folder: FilePath | None = None,
    scheduler: object = "threads",
    progress: Callable[[SweepRow, int, int], None] | None = None,
    **keywords: Unpack[Keywords],
) -> Sweep:
    """Solve the problem, then each scenario from that baseline, and compare them.

    The settings hold for each solve.

    Args:
        problem: The baseline.
        scenarios: ``Scenario`` objects, or a table of scenarios.
        demand_files: One scenario for each file, with its demands in place of the baseline's.
        demand_scales: One scenario for each factor on all demands.
        fail_each_link: One scenario for each link.
        fail_each_node: One scenario for each node.
        both_directions: What happens to a link also happens to its opposite.
        one_direction: The two directions of a duplex link fail and change apart.
        folder: Where rows are saved as they finish. The same call resumes from it.
        scheduler: ``"threads"``, ``"processes"`` (a script then needs a ``__main__`` guard),
            a Dask scheduler's address, or a Dask client.
        progress: Called with each row, the number of rows so far, and the number in all.
        threads: How many scenarios run at once on this machine; by default, its usable cores.
        trace: Where the baseline's events go, as for ``solve``. The scenarios are not traced.

    Returns:
        A row for the baseline and for each scenario. One that fails gets the status "error".

    Raises:
        InputError: An argument or a scenario cannot be used, or the folder is another sweep's.
        PluginError: A plugin fails on the baseline, or is missing on a Dask worker.
        McflowError: The workers cannot start, or the cluster is lost.
    """
    check_problem(problem)
    check_progress("progress", progress)
    given = Settings(**keywords)
    # Results must not depend on how many cores a machine has.
    settings = attrs.evolve(given, threads=1)
    finder = Finder(problem, both_directions, one_direction)
    listed, remarks = list_scenarios(
        finder, scenarios, demand_files, demand_scales, fail_each_link, fail_each_node
    )
    if not listed:
        ways = map(keyword, ("fail_each_link", "fail_each_node", "scenarios", "demand_scales"))
        raise InputError(
            f"there is no scenario: give {', '.join(ways)} or {keyword('demand_files')}"
        )
    changes = {scenario.name: finder.change(scenario) for scenario in listed}
    rows: dict[str, SweepRow] = {}

    def record(row: SweepRow) -> None:
        rows[row.scenario] = row
        if progress:
            progress(row, len(rows), 1 + len(changes))

    with ExitStack() as stack:
        saved = None
        if folder:
            stack.enter_context(journal_at(folder).reserved())
            digests = fingerprint(problem, list(changes.values()), settings)
            is_duplex = bool(finder.partners) and not both_directions
            saved = Folder(journal_at(folder), digests, list(changes), duplex=is_duplex)
        workers = stack.enter_context(open_workers(scheduler, given.threads))
        study = Study.of(_baseline(problem, settings, saved), settings)
        record(study.baseline_row())
        for row in saved.rows() if saved else ():
            if whole := study.completed(row, changes[row.scenario]):
                record(whole)
        if unanswered := [change for name, change in changes.items() if name not in rows]:
            for row in stack.enter_context(closing(workers(study, unanswered))):
                if saved:
                    saved.add(row)
                record(row)
    return Sweep(
        objective=settings.objective,
        rows=tuple(rows[name] for name in (BASELINE, *changes)),
        notes=(*problem.notes, *remarks.notes),
        warnings=tuple(dict.fromkeys([*study.baseline.warnings, *remarks.warnings])),
        _start=study.baseline,
        _links={name: change.changed_links(problem) for name, change in changes.items()},
    )


def _baseline(problem: Problem, settings: Settings, saved: Folder | None) -> Solution:
    if saved and (stored := saved.baseline(problem)):
        return stored
    baseline = solve_with(problem, settings)
    if saved:
        saved.begin(baseline)
    return baseline
