"""The public function ``sweep``: solve the baseline, then every scenario that is not yet saved.

A *row* is the result of one scenario. A duplex link is a two-way connection that is stored as two
directed links. A *change* is a scenario with its names of links and nodes replaced by positions.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from typing import Unpack

import attrs

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.problem import Problem
from mcflow_core._objectives.registry import definition
from mcflow_core._output import FilePath
from mcflow_core._scenarios.changes import BASELINE
from mcflow_core._scenarios.finder import Finder
from mcflow_core._scenarios.listing import list_scenarios
from mcflow_core._scenarios.scenario import Scenario
from mcflow_core._settings.record import Keywords, Settings, check_progress
from mcflow_core._settings.signature import takes_settings
from mcflow_core._solution import Solution
from mcflow_core._solve.run import check_problem, solve_with
from mcflow_core._sweep.folder import SweepFolder, fingerprint, journal_at
from mcflow_core._sweep.record import SweepRow
from mcflow_core._sweep.sweep import Sweep
from mcflow_core._sweep.worker import SweepJob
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
    fail_each_srlg: bool = False,
    both_directions: bool = False,
    one_direction: bool = False,
    folder: FilePath | None = None,
    scheduler: object = "threads",
    progress: Callable[[SweepRow, int, int], None] | None = None,
    **keywords: Unpack[Keywords],
) -> Sweep:
    """Solve a problem and some what-if scenarios of it, and compare each with the original.

    The unchanged problem is called the baseline. It is solved first, and its solution is the warm
    start for each scenario. The settings, such as ``time_limit``, apply to each solve separately.

    Args:
        problem: The baseline.
        scenarios: ``Scenario`` objects, or the path of a table of scenarios.
        demand_files: Add a scenario for each file, whose demands replace the baseline's.
        demand_scales: Add a scenario for each factor, which multiplies all demands.
        fail_each_link: Add a scenario for each link, in which that link fails.
        fail_each_node: Add a scenario for each node, in which that node fails.
        fail_each_srlg: Add a scenario for each shared-risk link group, such as a duct, in which all
            its links fail.
        both_directions: Apply each change of a link to the link in the opposite direction too.
        one_direction: Let the two directions of a duplex link fail and change separately.
        folder: Where rows are saved as they finish. Repeating the call resumes from there.
        scheduler: ``"threads"``, ``"processes"`` (a script then needs a ``__main__`` guard),
            a Dask scheduler's address, or a Dask client.
        progress: A function that is called with each finished row, the number of rows so far, and
            the total number of rows.
        threads: How many scenarios run at once on this machine; by default, one per usable core.
        trace: Where the baseline's events go, as for ``solve``. The scenarios are not traced.

    Returns:
        A ``Sweep`` with a row for the baseline and for each scenario. A scenario that cannot be
        solved gets the status "error".

    Raises:
        InputError: An argument or a scenario cannot be used, or the folder is another sweep's.
        PluginError: A plugin fails on the baseline, or is missing on a Dask worker.
        McflowError: The workers cannot start, or the cluster is lost.

    Examples:
        A demand of 6 from a to c can send 4 by way of b, and 3 directly.

        >>> import mcflow_core as mc
        >>> links = [("a", "b", 4), ("b", "c", 4), ("a", "c", 3)]
        >>> problem = mc.Problem.from_edges(links, [("a", "c", 6)])
        >>> scenarios = [
        ...     mc.Scenario("no direct link", fail_links=[("a", "c")]),
        ...     mc.Scenario("b is down", fail_nodes=["b"]),
        ... ]
        >>> for row in mc.sweep(problem, scenarios).rows:
        ...     print(row.scenario, round(row.value, 3))
        baseline 6.0
        no direct link 4.0
        b is down 3.0
    """
    check_problem(problem)
    check_progress("progress", progress)
    given_settings = Settings(**keywords)
    # Each solve gets one thread, so that results do not depend on the number of cores.
    solve_settings = attrs.evolve(given_settings, threads=1)
    finder = Finder(problem, both_directions, one_direction)
    uses_costs = given_settings.cheapest or definition(given_settings.objective).uses_costs
    listed, remarks = list_scenarios(
        finder,
        scenarios,
        demand_files,
        demand_scales,
        fail_each_link,
        fail_each_node,
        fail_each_srlg,
        unused_changes=["metrics"] if uses_costs else ["costs", "metrics"],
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
            # Lock the folder against other sweeps. It may be resumed only if the hashes of the
            # input that it holds equal these digests.
            stack.enter_context(journal_at(folder).reserved())
            digests = fingerprint(problem, list(changes.values()), solve_settings)
            # Partners are opposite links that change together. The folder needs this only to
            # explain why a sweep that mcflow 1.0 saved does not match.
            is_duplex = bool(finder.partners) and not both_directions
            saved = SweepFolder(journal_at(folder), digests, list(changes), duplex=is_duplex)
        workers = stack.enter_context(open_workers(scheduler, given_settings.threads))
        job = SweepJob.of(_load_or_solve_baseline(problem, solve_settings, saved), solve_settings)
        record(job.baseline_row())
        if saved:
            # Rows that mcflow 1.0 saved lack some fields. If those cannot be worked out, the row is
            # skipped, and its scenario is solved again.
            for row in saved.rows():
                if complete_row := job.complete_saved_row(row, changes[row.scenario]):
                    record(complete_row)
        if unanswered := [change for name, change in changes.items() if name not in rows]:
            for row in stack.enter_context(closing(workers(job, unanswered))):
                if saved:
                    saved.add(row)
                record(row)
    return Sweep(
        objective=solve_settings.objective,
        rows=tuple(rows[name] for name in (BASELINE, *changes)),
        notes=(*problem.notes, *remarks.notes),
        warnings=tuple(dict.fromkeys([*job.baseline.warnings, *remarks.warnings])),
        # The report's map needs the baseline's solution, and the links that each scenario changes.
        _start=job.baseline,
        _links={name: change.changed_links(problem) for name, change in changes.items()},
    )


def _load_or_solve_baseline(
    problem: Problem, settings: Settings, saved: SweepFolder | None
) -> Solution:
    if saved and (stored := saved.baseline(problem)):
        return stored
    baseline = solve_with(problem, settings)
    if saved:
        saved.begin(baseline)
    return baseline
