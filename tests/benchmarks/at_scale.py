"""The sections on large inputs: passes and memory, threads, the paper's pipeline, and growth."""

from tests.benchmarks.tables import (
    ABSENT,
    Section,
    figure,
    finished,
    has_figures,
    megabytes,
    number,
    quotient,
    seconds,
    speedup,
    times,
)

# By row: each gap to reach, with the most passes and gigabytes that its target allows.
SCALE_TARGETS = {
    "chicago-x2": [(1e-4, 100, 1)],
    "kdl": [(1e-4, 60, 1)],
    "berlin-x6": [(1e-4, 20, None)],
    "philadelphia": [(1e-4, 30, 2)],
    "growth-commodities": [(1e-4, None, None)],
}
THREAD_ROWS = (
    *("chicago-x2", "kdl", "berlin-x6"),
    *(f"{name}-cost" for name in ("planar2500", "birmingham", "philadelphia", "bus")),
)
GROWTH_GAP = 1e-3


def scale(runner):
    section = Section(
        "Scale, in passes of scipy's Dijkstra from every source",
        [
            "Input",
            "Commodities",
            "Gap asked",
            "Gap proven",
            "Seconds",
            "Pass",
            "Passes",
            "Peak MB",
        ],
    )
    for row in runner.rows(
        ("chicago-x2", "kdl", "berlin-x6", "philadelphia"), ["growth-commodities"]
    ):
        one_pass = runner.measure("dijkstra_pass", row)
        for gap, most_passes, most_gigabytes in SCALE_TARGETS[row]:
            # The default gap is left unsaid, so that the other sections' record serves.
            ours = runner.measure("ours", row, **({} if gap == 1e-4 else {"gap": gap}))
            passes = quotient(ours, one_pass)
            shown = ABSENT if passes is None else number(passes)
            section.rows.append(
                [
                    *(
                        row,
                        figure(ours, "commodities"),
                        f"{gap:.0e}",
                        figure(ours, "gap", "{:.1e}"),
                    ),
                    *(seconds(ours), seconds(one_pass), shown, megabytes(ours)),
                ]
            )
            if ours and most_passes:
                is_met = passes is not None and passes <= most_passes and ours["gap"] <= gap
                section.judge(f"{row} to {gap:.0e} within {most_passes} passes", shown, is_met)
            if ours and most_gigabytes:
                _judge_memory(section, row, ours, most_gigabytes)
    return section


def threads(runner):
    section = Section(
        "Threads, in seconds to 1e-4",
        ["Input", "One thread", "Two threads", "Gain", "Same result in a second process"],
    )
    gains, repeats = [], []
    for row in runner.rows(THREAD_ROWS, ["growth-base"]):
        earlier = runner.measure("ours", row)
        # One straight after the other, since a machine's speed drifts.
        one, two = runner.measure("ours", row, threads=1), runner.measure("ours", row, attempt=2)
        gains.append(speedup(two, [one]))
        same = ABSENT
        if finished(two) and finished(earlier):
            repeats.append(two["digest"] == earlier["digest"])
            same = "yes" if repeats[-1] else "no"
        section.rows.append([row, seconds(one), seconds(two), times(gains[-1]), same])
    section.judge_ratios("Two threads are 1.5x as fast on every large row", gains, min, 1.5)
    if repeats:
        measured = f"{sum(repeats)} of {len(repeats)}"
        section.judge("A second run gives the same paths and prices", measured, all(repeats))
    return section


def paper(runner):
    section = Section(
        "The paper's pipeline, in seconds",
        ["Input", "Commodities", "igraph's max-flow calls", "Pipeline", "Ratio", "Peak MB"],
    )
    for row in runner.rows(["planar300-unlimited"], ["small-unlimited"]):
        bare, ours = runner.measure("max_flows", row), runner.measure("ours", row, pipeline="paper")
        ratio = quotient(ours, bare)
        section.rows.append(
            [
                row,
                figure(ours, "commodities"),
                seconds(bare),
                seconds(ours),
                times(ratio),
                megabytes(ours),
            ]
        )
        if ours:
            target = f"Paper's pipeline on {row} within 20x its max-flow calls"
            section.judge(target, times(ratio), ratio is not None and ratio <= 20)
            _judge_memory(section, f"Paper's pipeline on {row}", ours, 2)
    for row in runner.rows(["philadelphia"], ["growth-commodities"]):
        if record := runner.measure("refusal", row):
            name, count = f"{row}, refused", figure(record, "commodities")
            section.rows.append([name, count, ABSENT, seconds(record), ABSENT, megabytes(record)])
    return section


def growth(runner):
    section = Section(
        f"Growth, to {GROWTH_GAP:.0e}",
        [
            "Input",
            "Links",
            "Commodities",
            "Seconds",
            "Peak MB",
            "MB above idle",
            "MB of input and paths",
        ],
    )
    records = {}
    for row in runner.chosen(("growth-base", "growth-commodities", "growth-links")):
        ours = runner.measure("ours", row, gap=GROWTH_GAP)
        memory = [ABSENT] * 2
        if has_figures(ours):
            records[row] = (ours["peak_bytes"] - ours["idle_bytes"], ours["data_bytes"])
            memory = [number(size / 1e6) for size in records[row]]
        sizes = (figure(ours, "links"), figure(ours, "commodities"))
        section.rows.append([row, *sizes, seconds(ours), megabytes(ours), *memory])
    base_used, base_data = records.pop("growth-base", (0, 0))
    # A solve that had to compile has a higher idle peak than the base needs: nothing to compare.
    for row, (used, data) in records.items() if base_used else ():
        section.judge(
            f"{row}: memory grows no faster than the input and the paths",
            f"{times(used / base_used)} against {times(data / base_data)}",
            used / base_used <= data / base_data,
        )
    return section


def _judge_memory(section, name, record, gigabytes):
    is_met = has_figures(record) and record["peak_bytes"] < gigabytes * 1e9
    section.judge(f"{name} in under {gigabytes} GB", f"{megabytes(record)} MB", is_met)
