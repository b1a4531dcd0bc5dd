"""Several rules or pipelines on one problem, held against its optimum."""

from __future__ import annotations

import csv
import io
import math
import os
from collections.abc import Callable, Sequence
from functools import partial
from numbers import Integral
from statistics import fmean

import attrs

from mcflow_core._errors import InputError, PluginError
from mcflow_core._model.goal import DEFAULT_GAP
from mcflow_core._model.problem import Problem
from mcflow_core._output import FilePath, atomic_write, spreadsheet_text
from mcflow_core._pipeline.context import Progress
from mcflow_core._pipeline.pipelines import Options, Use
from mcflow_core._pipeline.solve import solve
from mcflow_core._pipeline.trace import Outline, Sink, Trace, open_sinks
from mcflow_core._report.notebook import table_html
from mcflow_core._solution import Solution
from mcflow_core._studies import standings
from mcflow_core._studies.contenders import Contender, PipelineSource, line_up


@attrs.frozen(kw_only=True)
class ComparisonRow:
    """One contender. ``value`` and ``seconds`` are means over its runs."""

    name: str
    value: float
    #: Of the optimum's proven bound; under min-cost, that bound over the value.
    share: float = math.nan
    lowest: float
    highest: float
    #: One for each seed if a plugin drew random numbers, otherwise 1.
    runs: int
    seconds: float
    #: Whether the time limit cut a run short.
    stopped: bool


@attrs.frozen(kw_only=True, eq=False)
class Comparison:
    """What ``compare`` returns: the contenders, ranked against the optimum."""

    #: Best first.
    rows: tuple[ComparisonRow, ...]
    #: What pipeline ``direct`` reached and proved.
    optimum: Solution
    warnings: tuple[str, ...]

    def save(self, path: FilePath) -> None:
        """Write the rows as CSV."""
        with atomic_write(path) as file:
            file.write(csv_text(self))

    def _repr_html_(self) -> str:
        headers, rows = standings.table(self)
        remarks = [standings.yardstick(self), *standings.footnotes(self), *self.warnings]
        return table_html(headers, rows, remarks)


def compare(
    problem: Problem,
    *,
    pipelines: Sequence[PipelineSource] = (),
    use: Use | None = None,
    options: Options | None = None,
    seeds: int = 5,
    seed: int = 0,
    objective: str = "max-total",
    integer: bool = False,
    unsplittable: bool = False,
    max_hops: int | None = None,
    gap: float = DEFAULT_GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    trace: Trace = None,
    progress: Callable[[Progress], None] | None = None,
) -> Comparison:
    """Run each of ``pipelines`` with each combination of the plugins in ``use``.

    The default pipeline is ``paper``, or ``direct`` under another objective than max-total.
    ``use`` maps a stage to a plugin or a list of them. With nothing to compare named, each
    installed choice rule runs. An option goes to the plugins that take it. A contender that draws
    random numbers runs with ``seeds`` seeds from ``seed`` up. The rest is as for ``solve``, and
    applies to each run.
    """
    if not (isinstance(seeds, Integral) and seeds >= 1):
        raise InputError(f"the number of seeds must be a whole number from 1 up, not {seeds!r}")
    if isinstance(pipelines, str | os.PathLike):
        pipelines = [pipelines]
    if not pipelines and objective != "max-total":
        pipelines = ["direct"]  # The paper's stages solve no other objective.
    contenders, warnings = line_up(pipelines, use or {}, options or {})
    run = partial(
        solve,
        problem,
        objective=objective,
        integer=integer,
        unsplittable=unsplittable,
        max_hops=max_hops,
        gap=gap,
        time_limit=time_limit,
        threads=threads,
        progress=progress,
    )
    rows = []
    with open_sinks(trace) as sinks:
        for contender in contenders:
            try:
                rows.append(_measure(run, contender, seed, seeds, sinks))
            except PluginError as error:
                if contender.is_named or error.stage != "choose":
                    raise
                warnings.append(f"plugin {error.plugin!r} is left out: {error.cause}")
        optimum = run(pipeline="direct", seed=seed, trace=sinks)
    rows = [attrs.evolve(row, share=_share(row.value, optimum)) for row in rows]
    rows.sort(key=lambda row: row.value, reverse=objective != "min-cost")
    return Comparison(rows=tuple(rows), optimum=optimum, warnings=(*optimum.warnings, *warnings))


def csv_text(comparison: Comparison) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(attrs.fields_dict(ComparisonRow))
    for name, *figures in map(attrs.astuple, comparison.rows):
        writer.writerow([spreadsheet_text(name), *("" if math.isnan(x) else x for x in figures)])
    return text.getvalue()


def _measure(
    run: Callable[..., Solution], contender: Contender, seed: int, seeds: int, sinks: list[Sink]
) -> ComparisonRow:
    run = partial(run, pipeline=contender.pipeline, use=contender.use, options=contender.options)
    outline = Outline()
    solutions = [run(seed=seed, trace=[outline, *sinks])]
    if outline.last["random"]:
        solutions += [run(seed=seed + offset, trace=sinks) for offset in range(1, seeds)]
    values = [solution.value for solution in solutions]
    return ComparisonRow(
        name=contender.name,
        value=fmean(values),
        lowest=min(values),
        highest=max(values),
        runs=len(values),
        seconds=fmean(solution.seconds for solution in solutions),
        stopped=any(solution.stopped for solution in solutions),
    )


def _share(value: float, optimum: Solution) -> float:
    low, high = sorted([value, optimum.bound])
    return low / high if high else 1.0
