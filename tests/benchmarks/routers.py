"""The sections on tuning the routers, and on a plan that holds under shortest paths."""

from tests.benchmarks.tables import ABSENT, Section, figure, has_figures, number, seconds, times

# Each row has the peak of a 30-minute tabu search on metrics and the exact optimum for one
# waypoint, as published in github.com/hcalleba/SRPreProcessing.
TUNED_ON = {
    "Geant2012": (0.9295, 0.9001),
    "Surfnet": (0.9957, 0.8999),
    "Garr201001": (1.1682, 0.9727),
    "Tw": (1.2685, 0.9142),
    "Oteglobe": (0.9471, 0.9017),
    "Interoute": (1.1444, 0.8998),
    "GtsCe": (1.2690, 0.8992),
    "Cogentco": (1.2265, 0.8985),
}
HELD_OUT = {
    "Chinanet": (1.1906, 0.9000),
    "Renater2010": (0.9166, 0.8997),
    "Dfn": (0.9734, 0.9000),
    "Uninett2011": (0.9000, 0.8999),
    "Deltacom": (1.1528, 0.8996),
    "Ion": (1.1045, 0.8995),
    "TataNld": (1.1161, 0.8994),
    "Colt": (0.8986, 0.8987),
}
# The number of demands that a plain greedy search steers to reach a peak of 0.909.
GREEDY = {"Geant2012": 79, "Oteglobe": 1_378, "Interoute": 1_360}
RACED = ("Geant2012", "Interoute", "GtsCe", "Cogentco")
SECONDS = 30


def tuned(runner):
    return _tuning(runner, "Tuning the routers", TUNED_ON)


def held_out(runner):
    return _tuning(runner, "Tuning on held-out networks", HELD_OUT)


def _tuning(runner, title, published):
    methods = ("metrics", "waypoints", "both")
    header = ["Network", "Today", "Tabu", "Metrics", "Exact", "Waypoints", "Bound", "Both"]
    section, passes = Section(f"{title}: peak (changes, seconds)", header), []
    for name in _present(runner, published):
        tabu, exact = published[name]
        records = [runner.measure("tune", f"routing/{name}", by=by) for by in methods]
        if not all(map(has_figures, records)):
            continue
        limits = (tabu + 5e-5, 1.01 * exact, 1.01 * records[-1]["bound"])
        passes.append(
            [
                x["value"] <= most and x["seconds"] <= SECONDS
                for x, most in zip(records, limits, strict=True)
            ]
        )
        cells = [f"{x['value']:.4f} ({x['changes']:,}, {x['seconds']:.0f})" for x in records]
        section.rows.append(
            [
                *(name, f"{records[0]['before']:.2f}", f"{tabu:.4f}", cells[0], f"{exact:.4f}"),
                *(cells[1], f"{records[-1]['bound']:.4f}", cells[2]),
            ]
        )
    targets = (
        "metrics match the tabu search",
        "waypoints within 1% of exact",
        "both within 1% of the bound",
    )
    for target, column, misses in zip(targets, zip(*passes, strict=True), (0, 0, 1), strict=False):
        met = sum(column)
        section.judge(
            f"{title}: {target} in {SECONDS} s",
            f"{met} of {len(column)}",
            met + misses >= len(column),
        )
    return section


def against_srte_ls(runner):
    header = ["Network", "srte-ls's peak", "Its run", "Its time to that peak", "Ours", "Sooner"]
    section, ratios = Section("Seconds to reach the peak of srte-ls", header), []
    for name in _present(runner, RACED):
        peer = runner.measure("srte_ls", f"routing/{name}")
        if not has_figures(peer):
            continue
        ours = runner.measure("tune", f"routing/{name}", by="waypoints", watch=peer["value"])
        ratio = None
        if has_figures(ours):
            ratio = peer["seconds_to_peak"] / (ours["seconds_to_peak"] or float("inf"))
        ratios.append(ratio)
        mine = number(ours["seconds_to_peak"]) if ratio else ABSENT
        peak, sooner = figure(peer, "value", "{:.4f}"), number(peer["seconds_to_peak"])
        section.rows.append([name, peak, seconds(peer), sooner, mine, times(ratio)])
    section.judge_ratios("Waypoints: srte-ls's peak 10x sooner on each row", ratios, min, 10)
    return section


def few_changes(runner):
    header = ["Network", "Greedy", "Ours", "Seconds"]
    section, passes = Section("Demands that are steered to reach a peak of 0.909", header), []
    for name in _present(runner, GREEDY):
        ours = runner.measure("tune", f"routing/{name}", by="waypoints", max_utilisation=0.909)
        section.rows.append([name, f"{GREEDY[name]:,}", figure(ours, "changes"), seconds(ours)])
        if has_figures(ours):
            passes.append(ours["value"] <= 0.909 + 1e-9 and ours["changes"] < GREEDY[name])
    if passes:
        measured = f"{sum(passes)} of {len(passes)}"
        section.judge("Waypoints: fewer than the greedy search", measured, all(passes))
    return section


def plans(runner):
    header = ["Routing", "Cost", "Proven bound", "Peak on shortest paths", "Seconds"]
    section = Section("The planner's workbook, with every link's failure", header)
    for row in runner.rows(["planner"]):
        for routing in ("best", "tuned", "shortest"):
            ours = runner.measure("routed_plan", row, routing=routing)
            money = (figure(ours, name, "{:,.0f}") for name in ("value", "bound"))
            section.rows.append([routing, *money, figure(ours, "peak", "{:.0%}"), seconds(ours)])
            if routing == "tuned" and has_figures(ours):
                is_met = ours["value"] <= 200_000 and ours["seconds"] <= 60
                section.judge(
                    "Tuned plan: 200,000 within a minute", figure(ours, "value", "{:,.0f}"), is_met
                )
    return section


def _present(runner, names):
    """Return the chosen networks that the data folder has."""
    folder = runner.options.data
    return [name for name in runner.rows(names) if (folder / "routing" / f"{name}.graph").exists()]
