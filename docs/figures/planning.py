"""The figures of networks such as a planner has: the tutorial's five cities, and the backbone."""

import re
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from canvas import BLUE, GRAY, INK, MUTED, VERMILION, Canvas, tint
from network import Network, route

import mcflow_core as mc

TUTORIAL = Path(__file__).resolve().parents[1] / "tutorials" / "getting-started.md"
POSITIONS = {
    "Hamburg": -5,
    "Berlin": 105 + 48j,
    "Cologne": -98 + 112j,
    "Frankfurt": -38 + 166j,
    "Munich": 55 + 250j,
}
LABELS_ON_RIGHT = {"e0", "e4", "e11"}
NAME_OFFSETS = {
    "Hamburg": -18j,
    "Berlin": 34,
    "Cologne": -42,
    "Frankfurt": -38 + 18j,
    "Munich": 19j,
}


def five_cities(file: Path) -> None:
    """Draw the utilisation on shortest paths beside the utilisation under the best routing."""
    problem = _tutorial_problem()
    best = mc.solve(problem, objective="max-concurrent")
    panels = {
        "Shortest paths": mc.simulate(problem).utilisation,
        # The solution carries every demand times its value, so dividing gives the demands as given.
        "The best routing": best.loads / best.value / problem.capacities,
    }

    canvas = Canvas(440)
    canvas.line([360 + 14j, 360 + 354j], tint(GRAY, 0.5))
    for middle, (title, utilisation) in zip((180, 540), panels.items(), strict=True):
        canvas.text(middle + 24j, f"{title}: peak {utilisation.max():.0%}", size=15, bold=True)
        drawing = Network(canvas, problem, POSITIONS, middle + 4 + 74j, 6, LABELS_ON_RIGHT)
        _draw_utilisation(drawing, dict(zip(problem.edges, utilisation, strict=True)))

    canvas.text(360 + 378j, "Demands in Gbit/s", size=12, color=MUTED)
    for index, commodity in enumerate(problem.commodities):
        caption = f"{route([commodity.source, commodity.target])}: {commodity.demand:g}"
        canvas.text(96 + 174 * index + 397j, caption, size=12)
    [capacity] = set(problem.capacities)
    note = f"Each link has {capacity:g} Gbit/s each way. Its arrow shows the fuller direction."
    canvas.text(360 + 422j, note, size=12, color=MUTED)
    canvas.save(file)


def backbone(file: Path) -> None:
    """Write mcflow's own picture of a solution, exactly as a user gets it."""
    mc.solve(mc.read("example:backbone")).plot(file)


def _tutorial_problem() -> mc.Problem:
    """Read the tables on the tutorial's page, so that the figure cannot differ from them."""
    page = TUTORIAL.read_text(encoding="utf-8")
    with TemporaryDirectory() as folder:
        for name, table in re.findall(r'```csv title="(.+?)"\n(.*?)```', page, re.S):
            Path(folder, name).write_text(table, encoding="utf-8")
        return mc.read(Path(folder, "links.csv"), Path(folder, "traffic.csv"), duplex=True)


def _draw_utilisation(drawing: Network, utilisation: Mapping[mc.Edge, float]) -> None:
    """Draw each duplex link in its fuller direction, with a width that grows with its load."""
    canvas, links = drawing.canvas, list(utilisation)
    for forward, backward in drawing.problem.duplex_pairs:
        link = max(links[forward], links[backward], key=utilisation.__getitem__)
        share = utilisation[link]
        width = 1.5 + 5 * share
        overloaded = share > 1
        if share > 0:
            canvas.arrow(drawing.ends(link), VERMILION if overloaded else BLUE, width)
        else:
            canvas.line(drawing.ends(link), GRAY, width)
        drawing.label(link, f"{share:.0%}", width / 2 + 7, VERMILION if overloaded else None)
    for city, offset in NAME_OFFSETS.items():
        canvas.circle(drawing.position(city), drawing.radius - 1, INK)
        canvas.text(drawing.position(city) + offset, city)
