"""The figures of the paper's worked example: its network, its colored paths and its steps."""

from pathlib import Path

from canvas import GRAY, INK, MUTED, ORANGE, SKY, WHITE, Box, Canvas, tint
from network import Lane, Network, path_key, route

import mcflow_core as mc

# With t2 inside the diamond, no two links cross.
POSITIONS = {"s2": 0, "s1": 190 - 140j, "a": 190, "b": 190 + 140j, "t2": 310, "t1": 500}
SMALL_POSITIONS = {"s2": 0, "s1": 60 - 108j, "a": 60, "b": 60 + 108j, "t2": 120 - 22j, "t1": 196}
LABELS_ON_RIGHT = {"e3", "e5", "e6"}
COMMODITY_FILLS = (tint(SKY, 0.6), tint(ORANGE, 0.6))


def network(file: Path) -> None:
    """Draw the links with their ids and capacities, and mark each commodity's two ends."""
    problem = mc.read("example:paper")
    canvas = Canvas(384)
    drawing = Network(canvas, problem, POSITIONS, 110 + 174j, 19, LABELS_ON_RIGHT)
    drawing.draw_links({link.id: f"{link.id}: {link.capacity:g}" for link in problem.edges})

    fills: dict[object, str] = {}
    for index, commodity in enumerate(problem.commodities):
        fill = fills[commodity.source] = fills[commodity.target] = COMMODITY_FILLS[index]
        at = 32 + 362j + 235 * index
        canvas.circle(at, 7, fill)
        caption = f"Commodity {commodity.id}: {commodity.source} to {commodity.target}"
        canvas.text(at + 15, caption, align="left")
    drawing.draw_nodes(fills)
    for commodity in problem.commodities:
        canvas.text(drawing.position(commodity.source) - 50 - 3j, "source", color=MUTED)
        canvas.text(drawing.position(commodity.target) + 32j, "target", color=MUTED)
    canvas.text(696 + 362j, "Link labels are id: capacity", color=MUTED, align="right")
    canvas.save(file)


def paths(file: Path) -> None:
    """Draw the colored paths, above a table of the numbers by which the rule chooses."""
    problem = mc.read("example:paper")
    working = mc.explain(problem)
    lanes = [Lane(path) for path in working.paths]
    canvas = Canvas(486)
    drawing = Network(canvas, problem, POSITIONS, 110 + 174j, 19, LABELS_ON_RIGHT)
    labels = {
        link: f"{link}: " + ", ".join(f"P{color}" for color in colors)
        for link, colors in working.ecbt.items()
    }
    drawing.draw_links(labels, lanes)
    drawing.draw_nodes()

    header = 110 + 362j
    canvas.text(header, "Path and route", color=MUTED, align="left")
    for x, title in ((255, "Commodity"), (360, "Bottleneck"), (462, "Color count")):
        canvas.text(header + x, title, color=MUTED)
    canvas.line([header + 13j, header + 500 + 13j])
    for row, lane in enumerate(lanes):
        at = header + 30j + 23j * row
        path_key(canvas, at, lane)
        canvas.text(at + 255, lane.path.commodity)
        canvas.text(at + 368, f"{lane.path.bottleneck:g}", align="right")
        canvas.text(at + 462, str(lane.path.color_count))
    canvas.save(file)


def steps(file: Path) -> None:
    """Draw one panel for each shipment, with the links that it fills and the paths it discards."""
    problem = mc.read("example:paper")
    working = mc.explain(problem)
    canvas = Canvas(412)
    full: list[str] = []
    for index, step in enumerate(working.steps):
        middle = 120 + 240 * index
        shipped = working.paths[step.path]
        filled = [link for link, left in step.capacities_left.items() if left == 0]
        full += filled
        lanes = [Lane(working.paths[color], dashed=True) for color in step.discards]

        title = f"Step {index + 1}: ship {step.amount:g} on P{step.path}"
        canvas.text(middle + 22j, title, size=14, bold=True)
        canvas.text(middle + 42j, route(shipped.nodes))
        drawing = Network(canvas, problem, SMALL_POSITIONS, middle - 98 + 184j, 12, LABELS_ON_RIGHT)
        drawing.draw_links({link: link for link in problem.edge_ids}, [Lane(shipped), *lanes], full)
        drawing.draw_nodes()

        discards = [f"P{color}, which needs {link}" for color, link in step.discards.items()]
        outcome = f"Fills {', '.join(filled)}\nDiscards {'; '.join(discards) or 'no path'}"
        canvas.text(middle + 328j, outcome)
        if index:
            canvas.line([middle - 120 + 12j, middle - 120 + 358j], tint(GRAY, 0.5))

    legend = 140 + 390j
    canvas.line([legend, legend + 26], MUTED, 3.5)
    canvas.text(legend + 34, "Path shipped", align="left")
    canvas.line([legend + 160, legend + 186], MUTED, 2, dashed=True)
    canvas.text(legend + 194, "Path discarded", align="left")
    canvas.box(Box(legend.real + 332, legend.imag - 8.5, 26, 17), INK, radius=8)
    canvas.text(legend + 345, "id", color=WHITE)
    canvas.text(legend + 366, "Full link", align="left")
    canvas.save(file)
