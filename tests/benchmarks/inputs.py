"""The benchmark's inputs by name: rows of a data folder's expected.csv, and generated networks."""

import argparse
import csv
from collections.abc import Callable
from functools import partial
from math import inf
from pathlib import Path

import attrs

import mcflow_core as mc
from tests.benchmarks.networks import backbone, fat_tree, grid, topohub_backbone

# Rows that expected.csv lacks: the files of one of its rows, with other options.
VARIANTS = {
    "grid5-concurrent": ("grid5-unlimited", "--objective max-concurrent"),
    "planar150-concurrent": ("planar150-x3", "--objective max-concurrent"),
    "rf6461-concurrent": ("rf6461-x3", "--objective max-concurrent"),
    "planar300-concurrent": ("planar300-x3", "--objective max-concurrent"),
    "grid8-concurrent": ("grid8-x3", "--objective max-concurrent"),
    "planar300-unlimited": ("planar300-x3", "--ignore-demands"),
}


@attrs.frozen
class Generated:
    problem: Callable[[], mc.Problem]
    objective: str = "max-total"
    #: No optimum is known beforehand.
    low, high = 0, inf

    def arguments(self, folder):
        """Write the input to ``folder``, and return what ``mcflow solve`` needs to read it."""
        problem = self.problem()
        for name, header, columns in (
            (
                "links",
                "capacity,cost",
                (problem.tails, problem.heads, problem.capacities, problem.costs),
            ),
            ("demands", "demand", (problem.sources, problem.targets, problem.demands)),
        ):
            rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
            Path(folder, f"{name}.csv").write_text("\n".join([f"source,target,{header}", *rows]))
        files = [f"{folder}/links.csv", f"{folder}/demands.csv"]
        return [*files, "--objective", self.objective, *["--undirected"] * (not problem.directed)]


@attrs.frozen
class Public:
    files: list[str]
    options: list[str]
    #: The range that holds the optimum.
    low: float = 0
    high: float = inf

    @property
    def objective(self):
        return self._parsed().objective

    def problem(self):
        reading = vars(self._parsed())
        del reading["objective"]
        return mc.read(*self.files, **reading)

    def arguments(self, folder):
        return [*self.files, *self.options]

    def _parsed(self):
        parser = argparse.ArgumentParser()
        parser.add_argument("--objective", default="max-total")
        parser.add_argument("--demand-scale", type=float, default=1.0)
        parser.add_argument("--ignore-demands", action="store_true")
        parser.add_argument("--capacity", type=float)
        parser.add_argument("--all-pairs", type=float)
        return parser.parse_args(self.options)


GENERATED = {
    "small-grid": Generated(partial(grid, 8, commodities=300)),
    "small-backbone": Generated(partial(backbone, 60, commodities=1_500)),
    "small-unlimited": Generated(partial(backbone, 80, commodities=200, load=inf)),
    "small-concurrent": Generated(partial(backbone, 60, commodities=1_500), "max-concurrent"),
    "small-cost": Generated(partial(grid, 10, commodities=2_000, load=0.25), "min-cost"),
    "fat-tree": Generated(partial(fat_tree, 16, commodities=8_000, load=0.9, seed=101)),
    "fat-tree-unlimited": Generated(partial(fat_tree, 12, commodities=100, load=inf, seed=102)),
    "grid": Generated(partial(grid, 20, commodities=2_000, seed=103)),
    "grid-unlimited": Generated(partial(grid, 16, commodities=100, load=inf, seed=104)),
    "backbone": Generated(partial(backbone, 300, commodities=10_000, seed=105)),
    "backbone-unlimited": Generated(partial(backbone, 200, commodities=200, load=inf, seed=106)),
    "topohub-germany50": Generated(
        partial(topohub_backbone, "sndlib/germany50", commodities=2_450, seed=107)
    ),
    "topohub-europe": Generated(
        partial(topohub_backbone, "backbone/europe", commodities=20_000, seed=108)
    ),
    "topohub-africa-unlimited": Generated(
        partial(topohub_backbone, "backbone/africa", commodities=300, load=inf, seed=109)
    ),
    "growth-base": Generated(partial(backbone, 500, terminals=400, commodities=15_000)),
    "growth-commodities": Generated(partial(backbone, 500, terminals=400, commodities=150_000)),
    "growth-links": Generated(partial(backbone, 5_000, terminals=400, commodities=15_000)),
}


def find(name, data):
    """The input of this name; ``data`` is the data folder, or None."""
    if name in GENERATED:
        return GENERATED[name]
    with Path(data, "expected.csv").open(newline="") as file:
        rows = {row["name"]: row for row in csv.DictReader(file)}
    base, options = VARIANTS.get(name, (name, None))
    row = rows[base]
    files = [str(Path(data, row[kind])) for kind in ("network", "demands") if row[kind]]
    if options:
        return Public(files, options.split())
    # Published optima are good to about four digits, the others to their last printed one.
    slack = 1e-4 if row["source"] == "published" else 1e-6
    low, high = float(row["low"]) * (1 - slack), float(row["high"]) * (1 + slack)
    return Public(files, row["options"].split(), low, high)
