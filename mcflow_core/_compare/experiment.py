"""``Experiment``, the result of ``compare`` on several problems, and the tables that show it.

Each problem is called an *input*. A pipeline names a plugin for each stage (step) of a solve, and a
*configuration* is a pipeline with one combination of plugins and options. It runs on every input,
once for each seed if it draws random numbers.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any

import attrs
import numpy as np

from mcflow_core._certificate.certify import OPTIMAL_GAP
from mcflow_core._compare.comparison import footnotes, with_marks
from mcflow_core._errors import InputError, import_extra
from mcflow_core._model.arrays import Floats
from mcflow_core._output import FilePath, any_cell, counted, format_share, printable, write_table
from mcflow_core._report.notebook import table_html


@attrs.frozen(kw_only=True)
class ExperimentRow:
    """The result of one run. The fields are the table's columns; ``None`` is a blank cell.

    Attributes:
        input: The problem's name, or its position in the list.
        name: The configuration's label, or the pipeline, plugins and options that set it apart.
        seed: The run's seed.
        value: The objective value that the configuration's plugins reached.
        optimum: The bound on this input's optimum that the default optimizer proved.
        share: The value divided by that bound, or the inverse of that if the objective is
            minimized. A share of 1 is optimal.
        seconds: The time of the whole pipeline.
        rule_seconds: The part of ``seconds`` that was spent in the plugins being compared.
        stopped: Whether the time limit cut the run short.
        replaced: Whether the optimizing stage, refine, returned a worse flow than it started from.
            ``value`` is then that flow's, whereas ``solve`` would return the start.
        error: Why the run failed.
        parameters: What sets the configuration apart. A key is "pipeline", a stage or
            "STAGE.OPTION", and each key has a column of its own in the table.
    """

    input: str
    name: str
    seed: int | None = None
    value: float | None = None
    optimum: float | None = None
    share: float | None = None
    seconds: float | None = None
    rule_seconds: float | None = None
    stopped: bool = False
    replaced: bool = False
    error: str | None = None
    parameters: Mapping[str, bool | int | float | str]


@attrs.frozen(kw_only=True)
class ExperimentRank:
    """A summary of one configuration over all inputs, using its mean over the seeds on each.

    Attributes:
        name: The configuration's name.
        mean: Its mean share of the optimum. An input on which any of its runs failed counts as 0.
        worst: Its lowest share on any input.
        wins: The number of inputs on which no other configuration did better.
        failures: The number of inputs on which it failed.
        seconds: The time of the whole pipeline, summed over the inputs.
        rule_seconds: The part of ``seconds`` that was spent in the plugins being compared.
        stopped: Whether the time limit cut any of its runs short.
        replaced: Whether, in any run, the stage refine returned a worse flow than it started from.
    """

    name: str
    mean: float
    worst: float
    wins: int
    failures: int
    seconds: float
    rule_seconds: float
    stopped: bool
    replaced: bool


@attrs.frozen(kw_only=True, eq=False, repr=False)
class Experiment:
    """What ``compare`` returns for several problems.

    Attributes:
        rows: One row for each run, ordered by input, configuration and seed.
        warnings: The warnings of the inputs and the runs, and one for each input that is left out
            of the ranking.

    Examples:
        On a ring where any path blocks the other two, both rules ship 1 of the possible 1.5.

        >>> import mcflow_core as mc
        >>> links = [("a", "b", 1), ("b", "c", 1), ("c", "a", 1)]
        >>> ring = mc.Problem.from_edges(links, [("a", "c"), ("b", "a"), ("c", "b")])
        >>> problems = {"paper": mc.read("example:paper"), "ring": ring}
        >>> experiment = mc.compare(problems, use={"choose": ["fewest-colors", "widest"]})
        >>> for row in experiment.rows:
        ...     print(row.input, row.name, row.value, round(row.share, 2))
        paper choose=fewest-colors 25.0 1.0
        paper choose=widest 15.0 0.6
        ring choose=fewest-colors 1.0 0.67
        ring choose=widest 1.0 0.67
        >>> [(rank.name, rank.wins) for rank in experiment.ranking]
        [('choose=fewest-colors', 2), ('choose=widest', 1)]
    """

    rows: tuple[ExperimentRow, ...]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Experiment: {counted(len(self.rows), 'run')}>"

    @property
    def ranking(self) -> tuple[ExperimentRank, ...]:
        """A summary of each configuration, with the best mean share first.

        An input is left out if it has no optimum, or if every run on it failed.
        """
        runs = _ranked_runs(self)
        if not runs:
            return ()
        # Each matrix has a row for each configuration and a column for each input.
        shares = _means(runs, "share")
        failed = np.isnan(shares)
        shares = np.nan_to_num(shares)
        seconds = np.nan_to_num(_means(runs, "seconds"))
        rule_seconds = np.nan_to_num(_means(runs, "rule_seconds"))
        # Shares within OPTIMAL_GAP of the best are tied, since no optimum is known more precisely.
        wins = (shares >= shares.max(axis=0) - OPTIMAL_GAP) & ~failed
        ranks = [
            ExperimentRank(
                name=name,
                mean=float(shares[position].mean()),
                worst=float(shares[position].min()),
                wins=int(wins[position].sum()),
                failures=int(failed[position].sum()),
                seconds=float(seconds[position].sum()),
                rule_seconds=float(rule_seconds[position].sum()),
                stopped=any(row.stopped for rows in runs[name] for row in rows),
                replaced=any(row.replaced for rows in runs[name] for row in rows),
            )
            for position, name in enumerate(runs)
        ]
        return tuple(sorted(ranks, key=lambda rank: -rank.mean))

    def save(self, path: FilePath) -> None:
        """Write the rows as a table.

        Args:
            path: The CSV file.

        Raises:
            InputError: The file cannot be written.
        """
        header, *rows = csv_rows(self)
        # ``texts`` is scanned for non-ASCII characters, which make the file need a byte order mark.
        write_table(path, header, rows, texts=map("".join, [header, *rows]), newline="\n")

    def to_pandas(self) -> Any:
        """Return the rows as a data frame.

        Returns:
            A ``pandas.DataFrame`` with the columns of the table.

        Raises:
            McflowError: pandas is not installed.
        """
        return import_extra("pandas", "pandas").DataFrame(_records(self))

    def plot(self, path: FilePath | None = None) -> Any:
        """Draw the performance profiles of the configurations' shares and times.

        Args:
            path: A .png, .svg or .pdf file to save the picture in; by default it is not saved.

        Returns:
            A ``matplotlib.figure.Figure``.

        Raises:
            InputError: No input is ranked, or the file has another ending or cannot be written.
            McflowError: matplotlib is not installed.
        """
        from mcflow_core._report.profiles import plot_profiles

        if not (runs := _ranked_runs(self)):
            raise InputError("there is nothing to plot: no run has a share of an optimum")
        runs = {rank.name: runs[rank.name] for rank in self.ranking}
        return plot_profiles(list(runs), _means(runs, "share"), _means(runs, "seconds"), path)

    def _repr_html_(self) -> str:
        remarks = [headline(self), *footnotes(self.ranking), *self.warnings]
        return table_html(*ranking_table(self), remarks)


def _records(experiment: Experiment) -> list[dict[str, Any]]:
    """Return the rows as dictionaries, with each parameter as a column that all of them have."""
    blank_parameters = dict.fromkeys(name for row in experiment.rows for name in row.parameters)
    records = []
    for row in experiment.rows:
        cells = attrs.asdict(row)
        parameters = cells.pop("parameters")
        records.append(cells | blank_parameters | parameters)
    return records


def csv_rows(experiment: Experiment) -> Iterator[list[str]]:
    """Yield the header and then the rows, as cells that are ready for a CSV file."""
    records = _records(experiment)
    yield [any_cell(column) for column in records[0]]
    for record in records:
        yield [any_cell(value) for value in record.values()]


def headline(experiment: Experiment) -> str:
    """Return the line above the ranking, which says how many inputs and runs it covers."""
    inputs, ranked = {row.input for row in experiment.rows}, _ranked_inputs(experiment)
    counts = counted(len(inputs), "input")
    if len(ranked) < len(inputs):
        counts = f"{len(ranked):,} of {counts}"
    return f"Shares of the proven optimum on {counts}, from {counted(len(experiment.rows), 'run')}"


def ranking_table(experiment: Experiment) -> tuple[list[str], list[list[str]]]:
    """Return the headers and the rows of the ranking, for the terminal and for a notebook."""
    ranking = experiment.ranking
    has_failures = any(rank.failures for rank in ranking)
    headers = ["configuration", "mean", "worst", "wins"]
    if has_failures:
        headers.append("failures")
    headers += ["seconds", "in the plugins"]  # These are the plugins being compared.
    rows = []
    for rank in ranking:
        name = with_marks(printable(rank.name), rank)  # The marks refer to footnotes.
        cells = [name, format_share(rank.mean), format_share(rank.worst), f"{rank.wins:,}"]
        if has_failures:
            cells.append(f"{rank.failures:,}")
        rows.append([*cells, f"{rank.seconds:.3f}", f"{rank.rule_seconds:.3f}"])
    return headers, rows


def _ranked_inputs(experiment: Experiment) -> list[str]:
    """Return the inputs that count in the ranking: those on which some run has a share."""
    return list(dict.fromkeys(row.input for row in experiment.rows if row.share is not None))


def _ranked_runs(experiment: Experiment) -> dict[str, list[list[ExperimentRow]]]:
    """Group the rows, so that ``result[name][i]`` is a configuration's runs on ranked input i."""
    grouped: dict[str, dict[str, list[ExperimentRow]]] = defaultdict(lambda: defaultdict(list))
    for row in experiment.rows:
        grouped[row.name][row.input].append(row)
    inputs = _ranked_inputs(experiment)
    if not inputs:
        return {}
    return {name: [by_input[key] for key in inputs] for name, by_input in grouped.items()}


def _means(runs: Mapping[str, Sequence[Sequence[ExperimentRow]]], field: str) -> Floats:
    """Average a field of the rows over the seeds.

    The matrix has a row for each configuration and a column for each input. An entry is NaN if any
    of its runs lacks the field, as a failed run does.
    """

    def mean(rows: Sequence[ExperimentRow]) -> float:
        values = [getattr(row, field) for row in rows]
        return np.nan if not values or None in values else fmean(values)

    return np.array([list(map(mean, by_input)) for by_input in runs.values()])
