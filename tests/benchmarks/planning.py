"""The sections on plans and on simulations."""

from tests.benchmarks.tables import (
    ABSENT,
    Section,
    figure,
    finished,
    megabytes,
    number,
    quotient,
    seconds,
    speedup,
    times,
)

TARGET_ROWS = ("sioux-plan", "germany50-plan")
PLAN_ROWS = (*TARGET_ROWS, "held-out-india35-plan", "held-out-zib54-plan")
# Their single LPs have ten million columns or more, and are not tried.
LARGE_ROWS = ("backbone-220-plan", "held-out-backbone-plan", "anaheim-x2-plan")
SIMULATED_ROWS = ("rf1239-x3", "large-fat-tree", "chicago-x2", "philadelphia")
WITH_FAILURES = ("rf1239-x3", "chicago-x2")


def plans(runner):
    section = Section(
        "Plans for every link's failure, in seconds",
        [
            *("Input", "Links", "Commodities", "HiGHS simplex", "HiGHS IPM"),
            *("Ours", "Gap proven", "Against HiGHS", "Peak MB"),
        ],
    )
    ratios, large = [], []
    for row in runner.rows((*PLAN_ROWS, *LARGE_ROWS), (*PLAN_ROWS[1:], *LARGE_ROWS[:-1])):
        ours = runner.measure("plan", row, **{"gap": 0.01} if row in LARGE_ROWS else {})
        peers = {} if row in LARGE_ROWS else runner.race(row, ("ipm", "simplex"), ours)
        ratio = speedup(ours, peers.values())
        ratios += [ratio] * (row in TARGET_ROWS)
        large += [finished(ours)] * (row in LARGE_ROWS and bool(ours))
        section.rows.append(
            [
                *(row, figure(ours, "links"), figure(ours, "commodities")),
                *(seconds(peers.get(name)) for name in ("simplex", "ipm")),
                *(seconds(ours), figure(ours, "gap", "{:.1e}"), times(ratio), megabytes(ours)),
            ]
        )
    section.judge_ratios("Plans: 30x the single LP on each row", ratios, min, 30)
    if large:
        section.judge("Plans: 200 links or more to 1%", f"{sum(large)} of {len(large)}", all(large))
    return section


def simulations(runner):
    section = Section(
        "The routers' loads, in seconds",
        ["Input", "Links", "Commodities", "Baseline", "Pass", "Passes", "Every link's failure"],
    )
    for row in runner.rows(SIMULATED_ROWS, ["large-fat-tree"]):
        ours, unit = (
            runner.measure("simulate", row, failures=False),
            runner.measure("dijkstra_pass", row),
        )
        failures = runner.measure("simulate", row, failures=True) if row in WITH_FAILURES else None
        passes = quotient(ours, unit)
        section.rows.append(
            [
                *(row, figure(ours, "links"), figure(ours, "commodities")),
                *(
                    seconds(ours),
                    seconds(unit),
                    number(passes) if passes else ABSENT,
                    seconds(failures),
                ),
            ]
        )
    return section
