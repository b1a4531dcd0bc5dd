"""The two networks on which the paper's rule misses the maximum, and the proof of a maximum."""

from collections.abc import Collection, Mapping
from pathlib import Path

from canvas import GRAY, INK, MUTED, WHITE, Canvas, tint
from network import Lane, Network, path_key

import mcflow_core as mc

TRIANGLE = mc.Problem.from_edges(
    [("a", "b", 1), ("b", "c", 1), ("c", "a", 1)], [("a", "c"), ("b", "a"), ("c", "b")]
)
TRIANGLE_POSITIONS = {"a": -88 + 150j, "b": 0, "c": 88 + 150j}

WIDE_LINK = mc.Problem.from_edges(
    [(*ends, 1) for ends in ("ab", "bc", "bx", "yb", "px", "qx")] + [("x", "y", 4)],
    [tuple(ends) for ends in ("ac", "ay", "xc", "py", "qy")],
)
WIDE_LINK_POSITIONS = {
    "a": -80,
    "b": 30,
    "c": 140,
    "x": -42 + 124j,
    "y": 102 + 124j,
    "p": -140 + 82j,
    "q": -140 + 166j,
}


def triangle(file: Path) -> None:
    """Draw the triangle, where the maximum needs fractions of a unit."""
    _rule_beside_maximum(file, TRIANGLE, TRIANGLE_POSITIONS)


def wide_link(file: Path) -> None:
    """Draw the wide link, where the rule fails although the maximum is in whole units."""
    _rule_beside_maximum(file, WIDE_LINK, WIDE_LINK_POSITIONS, labels_on_right={"e2", "e3", "e5"})


def prices(file: Path) -> None:
    """Draw the triangle's prices beside the argument that turns them into an upper bound."""
    working = mc.explain(TRIANGLE)
    solution = working.solution
    price_of = {link.id: link.price for link in solution.edges}
    # The argument says "every link" and "each path", so unpacking fails if the values differ.
    [(capacity, price)] = {(link.capacity, round(link.price, 9)) for link in solution.edges}
    # On a one-way ring each commodity has a single path, which is therefore its cheapest.
    [path_prices] = {tuple(round(price_of[e], 9) for e in path.links) for path in working.paths}
    path_sum = " + ".join(f"{term:g}" for term in path_prices)
    cheapest = sum(path_prices)
    collected = TRIANGLE.capacities @ solution.prices
    argument = {
        f"Give every link a price of {price:g}.": "A unit of flow pays for each link it uses.",
        f"Each unit of flow pays at least {cheapest:g}.": (
            f"Every commodity's cheapest path costs {path_sum}."
        ),
        f"The links can collect at most {collected:g}.": (
            f"That is {len(price_of)} links \N{MULTIPLICATION SIGN} capacity {capacity:g}"
            f" \N{MULTIPLICATION SIGN} price {price:g}."
        ),
        f"So no flow exceeds {solution.bound:g}.": (
            f"The flow found ships {solution.value:g}, so it is the maximum."
        ),
    }

    canvas = Canvas(324)
    flows = _flows_by_links(solution)
    lanes = [Lane(path) for path in working.paths]
    drawing = Network(canvas, TRIANGLE, TRIANGLE_POSITIONS, 156 + 38j)
    drawing.draw_links({link: f"price {value:g}" for link, value in price_of.items()}, lanes)
    drawing.draw_nodes()
    for row, lane in enumerate(lanes):
        at = 44 + 252j + 22j * row
        path_key(canvas, at, lane)
        canvas.text(at + 224, f"ships {flows[lane.path.links]:g}", align="right")
    for row, (claim, reason) in enumerate(argument.items()):
        at = 332 + 50j + 68j * row
        canvas.circle(at, 12, INK)
        canvas.text(at, str(row + 1), color=WHITE, bold=True)
        canvas.text(at + 24, claim, size=14, align="left", bold=True)
        canvas.text(at + 24 + 22j, reason, align="left")
    canvas.save(file)


def _flows_by_links(solution: mc.Solution) -> dict[tuple[str, ...], float]:
    """Return each path's flow, keyed by its links, since a solution does not keep the colors."""
    return {path.edges: path.flow for commodity in solution.commodities for path in commodity.paths}


def _rule_beside_maximum(
    file: Path,
    problem: mc.Problem,
    positions: Mapping[str, complex],
    labels_on_right: Collection[str] = (),
) -> None:
    """Draw the flow of the paper's rule on the left, and a maximum flow on the right."""
    working = mc.explain(problem)
    panels = [
        ("The paper's rule ships", mc.solve(problem, pipeline="paper"), "blocked"),
        ("The maximum is", working.solution, "unused"),
    ]
    table_end = 306 + 22 * len(working.paths)
    canvas = Canvas(table_end + 42)
    canvas.line([360 + 14j, complex(360, table_end + 8)], tint(GRAY, 0.5))
    for middle, (title, solution, without_flow) in zip((180, 540), panels, strict=True):
        flows = _flows_by_links(solution)
        lanes = [Lane(path, dashed=path.links not in flows) for path in working.paths]
        assert flows.keys() <= {path.links for path in working.paths}, "A path has no color."

        canvas.text(middle + 24j, f"{title} {solution.value:g}", size=15, bold=True)
        drawing = Network(canvas, problem, positions, middle + 78j, 17, labels_on_right)
        labels = {link.id: f"{link.load:g} of {link.capacity:g}" for link in solution.edges}
        drawing.draw_links(labels, lanes)
        drawing.draw_nodes()

        header = middle - 156 + 288j
        canvas.text(header, "Path and route", color=MUTED, align="left")
        canvas.text(header + 205, "Color count", color=MUTED)
        canvas.text(header + 285, "Flow", color=MUTED)
        canvas.line([header + 12j, header + 312 + 12j])
        for row, lane in enumerate(lanes):
            at = header + 28j + 22j * row
            path_key(canvas, at, lane)
            canvas.text(at + 205, str(lane.path.color_count))
            flow = without_flow if lane.dashed else f"{flows[lane.path.links]:g}"
            canvas.text(at + 285, flow, bold=not lane.dashed)
    note = "A link's label gives its load and its capacity. A dashed path carries no flow."
    canvas.text(complex(360, table_end + 24), note, color=MUTED)
    canvas.save(file)
