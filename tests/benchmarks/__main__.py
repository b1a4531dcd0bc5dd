"""Time mcflow and its peers, check every answer, and print the tables as Markdown.

Without a data folder, seeded generated networks stand in for the public ones. A time-out counts
as its limit and is shown as ">". The exit code is 1 if a run failed or a value was wrong.

With --results, a run that was stopped resumes, and the peers need to run only once:

    python -m tests.benchmarks DATA --results DIR --peers-only --stop-slower
    python -m tests.benchmarks DATA --results DIR --ours-only --redo-ours

A stored time-out is measured again only under a longer limit.
"""

import argparse
import os
import platform
import sys
from importlib import metadata
from pathlib import Path

from tests.benchmarks import against_peers, at_scale, in_use, min_cost, planning, routers
from tests.benchmarks.runner import Runner
from tests.benchmarks.tables import markdown

SECTIONS = {
    "max-total": against_peers.max_total,
    "objectives": against_peers.objectives,
    "min-cost": min_cost.tuned,
    "held-out": min_cost.held_out,
    "supply-chains": against_peers.supply_chains,
    "fairness": against_peers.fairness,
    "plans": planning.plans,
    "simulations": planning.simulations,
    "tuning": routers.tuned,
    "held-out-tuning": routers.held_out,
    "srte-ls": routers.against_srte_ls,
    "few-changes": routers.few_changes,
    "routed-plans": routers.plans,
    "time-limits": min_cost.time_limits,
    "scale": at_scale.scale,
    "threads": at_scale.threads,
    "paper": at_scale.paper,
    "growth": at_scale.growth,
    "start-up": in_use.start_up,
    "warm": in_use.warm_starts,
    "generated": against_peers.generated,
    "hops": in_use.hops,
    "discrete": in_use.discrete,
}
PACKAGES = {"mcflow-core", "numba", "scipy", "igraph", "highspy", "ortools"}


def parse_options(arguments=None):
    parser = argparse.ArgumentParser(
        prog="python -m tests.benchmarks",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("data", nargs="?", type=Path, help="a folder of public networks, with its expected.csv")
    add("--sections", nargs="+", choices=SECTIONS, default=SECTIONS, help="default: all")
    add("--rows", nargs="+", default=["*"], metavar="PATTERN", help="such as 'planar*'")
    only = parser.add_mutually_exclusive_group().add_argument
    only("--ours-only", action="store_true", help="run no peer; stored peers are still shown")
    only("--peers-only", action="store_true", help="run nothing but the peers")
    only("--tabulate", action="store_true", help="run nothing; show the stored records")
    add("--mcfcg", type=Path, metavar="BINARY", help="mcfcg_cli; without it, that peer is left out")
    add("--srte-ls", type=Path, metavar="BINARY", help="without it, that peer is left out")
    add("--peer-limit", type=float, default=150, metavar="S", help="default: %(default)s")
    add("--our-limit", type=float, default=300, metavar="S", help="default: %(default)s")
    add(
        "--stop-slower",
        action="store_true",
        help="stop a peer once it is too slow to change any ratio; it is shown as '>'",
    )
    add("--results", type=Path, metavar="DIR", help="store records here; run only those missing")
    add("--redo-ours", action="store_true", help="of the stored records, use only the peers'")
    options = parser.parse_args(arguments)
    if options.data and not (options.data / "expected.csv").is_file():
        parser.error(f"{options.data} has no expected.csv")
    if options.tabulate and not (options.results and options.results.is_dir()):
        parser.error("--tabulate needs an existing --results folder")
    for binary in filter(None, (options.mcfcg, options.srte_ls)):
        if not binary.is_file():
            parser.error(f"{binary} is not a file")
    return options


def machine():
    versions = sorted(
        {f"{d.name} {d.version}" for d in metadata.distributions() if d.name in PACKAGES}
    )
    system = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    return f"{system}, Python {platform.python_version()}, {', '.join(versions)}"


def main():
    options = parse_options()
    runner, verdicts = Runner(options), []
    print(f"{machine()}\n")
    for name in options.sections:
        section = SECTIONS[name](runner)
        verdicts += section.verdicts
        if section.rows:
            print(section, flush=True)
    if verdicts:
        print(f"## Targets\n\n{markdown(['Target', 'Measured', 'Verdict'], verdicts)}")
    if runner.faults:
        print("## Faults\n", *(f"- {fault}" for fault in dict.fromkeys(runner.faults)), sep="\n")
    return bool(runner.faults)


if __name__ == "__main__":
    sys.exit(main())
