"""The benchmark's inputs by name: rows of a data folder's expected.csv, and generated networks."""

import argparse
import csv
from collections.abc import Callable
from functools import partial
from math import inf
from pathlib import Path

import attrs
import numpy as np

import mcflow_core as mc
from tests.benchmarks.networks import backbone, fat_tree, grid, timetable, topohub_backbone
from tests.benchmarks.plans import germany50, with_all_pairs, with_own_demands
from tests.benchmarks.supply_chains import supply_chain

#: In place of an objective: the cheapest upgrades that hold with every link's failure.
PLAN = "plan"
# Rows that expected.csv lacks: the files of one of its rows, with other options.
VARIANTS = {
    "sioux-plan": ("sioux", f"--objective {PLAN}"),
    "anaheim-x2-plan": ("anaheim-x2", f"--demand-scale 2 --objective {PLAN}"),
    "grid5-concurrent": ("grid5-unlimited", "--objective max-concurrent"),
    "planar150-concurrent": ("planar150-x3", "--objective max-concurrent"),
    "rf6461-concurrent": ("rf6461-x3", "--objective max-concurrent"),
    "planar300-concurrent": ("planar300-x3", "--objective max-concurrent"),
    "grid8-concurrent": ("grid8-x3", "--objective max-concurrent"),
    "planar300-unlimited": ("planar300-x3", "--ignore-demands"),
} | {
    f"{name}-fair": (name, f"--demand-scale {name.rpartition('-x')[2]} --objective max-min-fair")
    for name in (
        "anaheim-x2",
        "rf6461-x3",
        "ema-x2",
        "planar150-x3",
        "grid8-x3",
        "chicago-x2",
        "berlin-x6",
    )
}

# Minimum cost at scale: the files, the scale of the demands, and the optimum as published with
# mcfcg, to about 1e-4. That lets paths cross zones.
COST_ROWS = {
    "grid10-cost": (["commalab/grid10"], 1, 164_110_897),
    "planar1000-cost": (["commalab-large/planar1000.gz"], 1, 3_449_610_922),
    "planar2500-cost": (["commalab-large/planar2500.gz"], 1, 12_662_328_108),
    "subway-cost": (["intermodal/SUBWAY-308-0.txt.gz"], 1, 8_835),
    "bus-cost": (["intermodal/BUS-2632-0.txt.gz"], 1, 71_026.5),
} | {
    f"{name}-cost": ([f"tntp/{city}_{part}.tntp.gz" for part in ("net", "trips")], scale, optimum)
    for name, city, scale, optimum in (
        ("chicago", "ChicagoSketch", 1 / 2.4, 6_705_856),
        ("berlin", "BerlinCenter", 2, 27_529_205),
        ("birmingham", "Birmingham", 1 / 0.9, 215_645),
        ("philadelphia", "Philadelphia", 1 / 7, 25_577_590),
    )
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
    crosses_zones: bool = False

    @property
    def objective(self):
        return self._parsed().objective

    def problem(self):
        reading = vars(self._parsed())
        del reading["objective"]
        problem = mc.read(*self.files, **reading)
        if self.crosses_zones:
            return attrs.evolve(problem, no_transit=np.zeros_like(problem.no_transit))
        return problem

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
    "held-out-grid": Generated(
        partial(grid, 45, commodities=8_000, load=0.3, seed=201), "min-cost"
    ),
    "held-out-planar": Generated(
        partial(backbone, 1_500, commodities=30_000, load=0.15, seed=202), "min-cost"
    ),
    "held-out-timetable": Generated(
        partial(timetable, 20, commodities=2_500, seats=6, seed=204), "min-cost"
    ),
    "timetable-cost": Generated(partial(timetable, 24, commodities=5_000, seed=203), "min-cost"),
    "small-fair": Generated(partial(backbone, 30, commodities=400), "max-min-fair"),
    "germany50-plan": Generated(germany50, PLAN),
    "held-out-india35-plan": Generated(
        partial(with_own_demands, "sndlib/india35", capacity=60), PLAN
    ),
    "held-out-zib54-plan": Generated(partial(with_own_demands, "sndlib/zib54", capacity=150), PLAN),
    "backbone-220-plan": Generated(partial(with_all_pairs, "gabriel/125/0", seed=1), PLAN),
    "held-out-backbone-plan": Generated(partial(with_all_pairs, "gabriel/125/4", seed=401), PLAN),
    "large-fat-tree": Generated(partial(fat_tree, 32, commodities=200_000, load=0.9, seed=110)),
    "growth-base": Generated(partial(backbone, 500, terminals=400, commodities=15_000)),
    "growth-commodities": Generated(partial(backbone, 500, terminals=400, commodities=150_000)),
    "growth-links": Generated(partial(backbone, 5_000, terminals=400, commodities=15_000)),
} | {
    name: Generated(partial(supply_chain, *sizes, **settings), "min-cost")
    for name, sizes, settings in (
        ("chain-markets", (40, 30, 200, 1_500), {"seed": 2}),
        ("chain-products", (160, 20, 100, 600), {"seed": 3}),
        ("chain-balanced", (50, 25, 200, 1_200), {"surplus": 0, "seed": 4}),
        ("chain-tight", (40, 20, 180, 1_000), {"surplus": 0.02, "headroom": 0.02, "seed": 5}),
        ("chain-few-products", (8, 80, 800, 7_000), {"seed": 6}),
        ("held-out-chain-a", (60, 40, 250, 1_200), {"seed": 301}),
        ("held-out-chain-b", (20, 50, 400, 3_500), {"headroom": 0.08, "seed": 302}),
        ("held-out-chain-c", (120, 16, 120, 900), {"surplus": 0.05, "seed": 303}),
    )
}


def find(name, data):
    """The input of this name; ``data`` is the data folder, or None."""
    if name in GENERATED:
        return GENERATED[name]
    if name.startswith("routing/"):
        return Public([str(Path(data, name + end)) for end in (".graph", ".0000.demands.gz")], [])
    if name == "planner":
        return Public([str(Path(data, "made-up", "planner.xlsx"))], [])
    if name in COST_ROWS:
        files, scale, optimum = COST_ROWS[name]
        options = ["--objective", "min-cost", "--demand-scale", str(scale)]
        paths = [str(Path(data, file)) for file in files]
        return Public(
            paths, options, optimum * (1 - 1e-4), optimum * (1 + 1e-4), crosses_zones=True
        )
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
