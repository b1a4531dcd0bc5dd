"""The result of a comparison on many problems: a row for each run, and the ranking from them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any

import attrs
import numpy as np

from mcflow_core._certificate.certify import OPTIMAL_GAP
from mcflow_core._compare.comparison import footnotes, marked
from mcflow_core._errors import InputError, import_extra
from mcflow_core._model.arrays import Floats
from mcflow_core._output import FilePath, any_cell, counted, format_share, printable, write_table
from mcflow_core._report.notebook import table_html


@attrs.frozen(kw_only=True)
class ExperimentRow:
    """One run. The fields are the table's columns, with ``None`` where one is blank.

    Attributes:
        input: The problem's name, or its position in the list.
        name: The configuration: its label, or the pipeline, plugins and options that set it apart.
        seed: The run's seed.
        value: What its plugins reached.
        optimum: The bound that the default plugin for refine proves on this input.
        share: The value over that bound; where less is better, the inverse.
        seconds: The time of the whole pipeline.
        rule_seconds: The part of it inside the plugins that are compared.
        stopped: Whether the time limit cut the run short.
        replaced: Whether the stage refine did worse than its start, which ``solve`` would return.
        error: Why the run failed.
        parameters: What sets the configuration apart, under "pipeline", a stage or "STAGE.OPTION".
            In a table each has a column.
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
    """How one configuration did on all inputs. On each, it counts with the mean over its seeds.

    Attributes:
        name: The configuration.
        mean: Its mean share of the optimum. A failure counts as 0.
        worst: Its lowest share on any input.
        wins: On how many inputs no other configuration did better.
        failures: On how many inputs it failed.
        seconds: The time of the whole pipeline, summed over the inputs.
        rule_seconds: The part of it inside the plugins that are compared.
        stopped: Whether the time limit cut any of its runs short.
        replaced: Whether the stage refine did worse than its start in any of them.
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
        rows: One for each run, by input, configuration and seed.
        warnings: Of the inputs and the runs, and one for each input that is not ranked.
    """

    rows: tuple[ExperimentRow, ...]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Experiment: {counted(len(self.rows), 'run')}>"

    @property
    def ranking(self) -> tuple[ExperimentRank, ...]:
        """One for each configuration, best first, over the inputs on which any has a share."""
        runs = _ranked_runs(self)
        if not runs:
            return ()
        means = [_means(runs, field) for field in ("share", "seconds", "rule_seconds")]
        failed = np.isnan(means[0])
        shares, seconds, in_rule = map(np.nan_to_num, means)
        # Shares that differ by less are a tie: no optimum is known more closely.
        wins = (shares >= shares.max(axis=0) - OPTIMAL_GAP) & ~failed
        ranks = [
            ExperimentRank(
                name=name,
                mean=float(shares[at].mean()),
                worst=float(shares[at].min()),
                wins=int(wins[at].sum()),
                failures=int(failed[at].sum()),
                seconds=float(seconds[at].sum()),
                rule_seconds=float(in_rule[at].sum()),
                stopped=any(row.stopped for rows in runs[name] for row in rows),
                replaced=any(row.replaced for rows in runs[name] for row in rows),
            )
            for at, name in enumerate(runs)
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
        write_table(path, header, rows, texts=map("".join, [header, *rows]), newline="\n")

    def to_pandas(self) -> Any:
        """Give the rows as a data frame.

        Returns:
            A ``pandas.DataFrame`` with the columns of the table.

        Raises:
            McflowError: pandas is not installed.
        """
        return import_extra("pandas", "pandas").DataFrame(records(self))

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


def records(experiment: Experiment) -> list[dict[str, Any]]:
    """The rows, with a column for each parameter."""
    blank = dict.fromkeys(name for row in experiment.rows for name in row.parameters)
    cells = (attrs.asdict(row) for row in experiment.rows)
    return [row | blank | parameters for row in cells for parameters in [row.pop("parameters")]]


def csv_rows(experiment: Experiment) -> Iterator[list[str]]:
    table = records(experiment)
    for row in (table[0], *(record.values() for record in table)):
        yield list(map(any_cell, row))


def headline(experiment: Experiment) -> str:
    inputs, ranked = {row.input for row in experiment.rows}, _ranked_inputs(experiment)
    counts = f"{len(ranked):,} of " * (len(ranked) < len(inputs)) + counted(len(inputs), "input")
    return f"Shares of the proven optimum on {counts}, from {counted(len(experiment.rows), 'run')}"


def ranking_table(experiment: Experiment) -> tuple[list[str], list[list[str]]]:
    ranking = experiment.ranking
    has_failures = any(rank.failures for rank in ranking)
    rows = [
        [
            marked(printable(rank.name), rank),
            *map(format_share, (rank.mean, rank.worst)),
            *(f"{count:,}" for count in (rank.wins, *[rank.failures] * has_failures)),
            *(f"{seconds:.3f}" for seconds in (rank.seconds, rank.rule_seconds)),
        ]
        for rank in ranking
    ]
    counts = ["wins", *["failures"] * has_failures]
    return ["configuration", "mean", "worst", *counts, "seconds", "in the rule"], rows


def _ranked_inputs(experiment: Experiment) -> list[str]:
    return list(dict.fromkeys(row.input for row in experiment.rows if row.share is not None))


def _ranked_runs(experiment: Experiment) -> dict[str, list[list[ExperimentRow]]]:
    """By configuration, and then for each input that is ranked."""
    runs: dict[str, dict[str, list[ExperimentRow]]] = defaultdict(lambda: defaultdict(list))
    for row in experiment.rows:
        runs[row.name][row.input].append(row)
    inputs = _ranked_inputs(experiment)
    return {name: [own[one] for one in inputs] for name, own in runs.items()} if inputs else {}


def _means(runs: Mapping[str, Sequence[Sequence[ExperimentRow]]], field: str) -> Floats:
    """A row for each configuration and a column for each input, with NaN where it failed."""

    def mean(rows: Sequence[ExperimentRow]) -> float:
        values = [getattr(row, field) for row in rows]
        return np.nan if not values or None in values else fmean(values)

    return np.array([list(map(mean, by_input)) for by_input in runs.values()])
