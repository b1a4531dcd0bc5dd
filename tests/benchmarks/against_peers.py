"""The sections that set mcflow against other solvers."""

from statistics import geometric_mean

from tests.benchmarks.tables import (
    Section,
    figure,
    finished,
    has_figures,
    megabytes,
    seconds,
    speedup,
    times,
)

MAX_TOTAL_ROWS = (
    "anaheim-x2",
    "planar100-unlimited",
    "grid5-unlimited",
    "planar150-x3",
    "rf6461-x3",
    "planar300-x3",
    "rf1239-x3",
    "grid8-x3",
    "chicago-x2",
)
SMALL_ROWS = ("small-grid", "small-backbone", "small-unlimited")
OBJECTIVE_ROWS = (
    *(f"{name}-concurrent" for name in ("sioux", "ema", "anaheim", "planar100", "grid5")),
    *(f"{name}-concurrent" for name in ("planar150", "rf6461", "planar300", "grid8")),
    *(f"{name}-cost" for name in ("grid1", "grid3", "planar30", "planar100")),
    *(f"{name}-cost" for name in ("grid8", "planar300", "grid12", "planar800")),
)
UNTUNED_ROWS = (
    *(f"{kind}{end}" for kind in ("fat-tree", "grid", "backbone") for end in ("", "-unlimited")),
    "topohub-germany50",
    "topohub-europe",
    "topohub-africa-unlimited",
)
LP_PEERS = ("simplex", "ipm", "pdlp")
LP_HEADER = ("HiGHS simplex", "HiGHS IPM", "PDLP")
# How far a peer's value may be from our proven range. PDLP's flows may break the constraints.
PEER_ERROR = {"simplex": 1e-6, "ipm": 1e-6, "columns": 1e-4, "pdlp": 1e-2}
# In seconds. Under a shorter limit, one slow repeat could stop a peer that is mostly faster.
SHORTEST_LIMIT = 1


def max_total(runner):
    section = Section(
        "Maximum total flow, in seconds",
        [
            *("Input", "Commodities", *LP_HEADER, "Plain CG", "Ours, 1e-4", "Ours, exact"),
            *("1e-4 against best LP", "1e-4 against CG", "Exact against HiGHS", "Peak MB"),
        ],
    )
    over_lp, over_columns, over_exact, exact_runs = [], [], [], []
    for row in runner.rows(MAX_TOTAL_ROWS, SMALL_ROWS):
        near, exact = runner.measure("ours", row), runner.measure("ours", row, gap=0)
        # Simplex tends to win on road and provider networks, interior point on meshes.
        order = ("ipm", "simplex") if row.startswith(("planar", "grid")) else ("simplex", "ipm")
        proof = exact if finished(exact) else near
        # PDLP runs last: it must not stop the exact peers, which have a ratio of their own.
        peers = _race(runner, row, (*order, "pdlp"), proof) | _race(runner, row, ["columns"], proof)
        over_lp.append(speedup(near, [peers[name] for name in LP_PEERS]))
        over_columns.append(speedup(near, [peers["columns"]]))
        over_exact.append(speedup(exact, [peers[name] for name in order]))
        exact_runs += [exact] if exact else []
        section.rows.append(
            [
                *(row, figure(near, "commodities")),
                *(seconds(peers[name]) for name in (*LP_PEERS, "columns")),
                *(seconds(near), seconds(exact)),
                *(times(ratios[-1]) for ratios in (over_lp, over_columns, over_exact)),
                megabytes(near),
            ]
        )
    judge = section.judge_ratios
    judge("1e-4: 50x the fastest LP peer, geometric mean", over_lp, geometric_mean, 50)
    judge("1e-4: 5x the fastest LP peer on every row", over_lp, min, 5)
    judge("1e-4: on no row slower than plain CG", over_columns, min, 1)
    judge("Exact: 10x the faster exact peer, geometric mean", over_exact, geometric_mean, 10)
    if exact_runs:
        done = sum(finished(run) and run["status"] == "optimal" for run in exact_runs)
        section.judge(
            "Exact: every row finishes", f"{done} of {len(exact_runs)}", done == len(exact_runs)
        )
    return section


def objectives(runner):
    section = Section(
        "Maximum concurrent flow and minimum cost, in seconds",
        ["Input", "Commodities", *LP_HEADER, "Ours, 1e-4", "Against best LP", "Peak MB"],
    )
    ratios = []
    for row in runner.rows(OBJECTIVE_ROWS, ("small-concurrent", "small-cost")):
        ours = runner.measure("ours", row)
        order = ("simplex", "pdlp", "ipm") if row.endswith("cost") else ("pdlp", "ipm", "simplex")
        peers = _race(runner, row, order, ours)
        ratio = speedup(ours, peers.values())
        if not any(finished(peer) and peer["seconds"] <= 1 for peer in peers.values()):
            ratios.append(ratio)
        section.rows.append(
            [
                *(row, figure(ours, "commodities")),
                *(seconds(peers[name]) for name in LP_PEERS),
                *(seconds(ours), times(ratio), megabytes(ours)),
            ]
        )
    target = "Other objectives: 20x the fastest LP peer where that takes over 1 s, geometric mean"
    section.judge_ratios(target, ratios, geometric_mean, 20)
    return section


def untuned(runner):
    section = Section(
        "Generated and topohub networks, in seconds to 1e-4",
        ["Input", "Links", "Commodities", "Plain CG", "Ours", "Against CG"],
    )
    ratios = []
    for row in runner.chosen(UNTUNED_ROWS):
        ours = runner.measure("ours", row)
        peer = _race(runner, row, ["columns"], ours)["columns"]
        ratios.append(speedup(ours, [peer]))
        sizes = (figure(ours, "links"), figure(ours, "commodities"))
        section.rows.append([row, *sizes, seconds(peer), seconds(ours), times(ratios[-1])])
    judge = section.judge_ratios
    judge("Untuned: no slower than plain CG, geometric mean", ratios, geometric_mean, 1)
    judge("Untuned: on no row slower than plain CG", ratios, min, 1)
    return section


def _race(runner, row, solvers, ours):
    """Each peer's record by name. With --stop-slower, none runs longer than an earlier one."""
    records, limit = {}, runner.options.peer_limit
    for solver in solvers:
        record = records[solver] = runner.measure("peer", row, solver=solver, limit=limit)
        if finished(record) and runner.options.stop_slower:
            limit = min(limit, max(record["seconds"], SHORTEST_LIMIT))
        if finished(record) and has_figures(ours):
            low, high = sorted([ours["value"], ours["bound"]])
            value, error = record["value"], PEER_ERROR[solver]
            if not low * (1 - error) <= value <= high * (1 + error):
                runner.faults.append(f"{solver} on {row}: {value} is not in [{low}, {high}]")
    return records
