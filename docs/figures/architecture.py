"""The diagram of mcflow's parts, which shows that plugins search and the core checks."""

from itertools import pairwise
from pathlib import Path

from canvas import BLUE, GREEN, INK, MUTED, ORANGE, WHITE, Box, Canvas, tint


def architecture(file: Path) -> None:
    """Draw the two ways in at the top, the core in the middle, and the plugins below it."""
    canvas = Canvas(516)
    core = Box(10, 88, 700, 224)
    plugins = Box(10, 376, 700, 130)
    host = Box(24, 284, 672, 54)

    for x, title, example in [
        (150, "The command", "mcflow solve ..."),
        (380, "The Python API", "mc.solve(problem)"),
    ]:
        entry = Box(x, 12, 190, 52)
        _part(canvas, entry, INK, title, example, code=True)
        canvas.arrow([entry.bottom, complex(entry.bottom.real, core.y)])

    canvas.box(core, tint(BLUE), radius=10)
    canvas.text(24 + 108j, "The core", size=15, align="left", bold=True)
    canvas.text(106 + 108j, "owns the problem and the proof, and trusts no plugin.", align="left")
    commands, certificate = _core_parts(canvas)

    canvas.box(plugins, tint(ORANGE), radius=10)
    canvas.text(24 + 396j, "The plugins", size=15, align="left", bold=True)
    canvas.text(134 + 396j, "search, and any of them can be replaced.", align="left")
    for x, title, job in [
        (24, "The paper's rules", "find paths, and choose\none after another"),
        (254, "The optimizer", "goes on to the optimum,\nand finds its prices"),
        (484, "Your own package", "uses the same hooks\nas the built-in plugins"),
    ]:
        _part(canvas, Box(x, 418, 212, 74), ORANGE, title, job, dashed=x == 484)

    # The host straddles the core's edge, since nothing else may cross that edge.
    canvas.box(host, MUTED)
    canvas.text(host.top + 18j, "The plugin host", size=14, color=WHITE, bold=True)
    job = "finds plugins through entry points and calls their hooks, which are the only boundary"
    canvas.text(host.top + 38j, job, color=WHITE)

    down, up = commands.bottom.real, certificate.bottom.real
    for upper, lower in [(commands.bottom.imag, host.y), (host.bottom.imag, plugins.y)]:
        canvas.arrow([complex(down, upper), complex(down, lower)], width=2)
        canvas.arrow([complex(up, lower), complex(up, upper)], width=2)
        middle = (upper + lower) / 2
        canvas.text(complex(down - 10, middle), "what to solve", align="right")
        canvas.text(complex(up + 10, middle), "paths and prices", align="left")
    canvas.save(file)


def _core_parts(canvas: Canvas) -> tuple[Box, Box]:
    """Draw the way from a file to a result, and return the two parts that face the plugins."""
    parts = [
        (Box(24, 132, 96, 112), BLUE, "Readers", "turn tables\nand graph\nfiles into a\nproblem"),
        (Box(140, 132, 96, 112), BLUE, "Problem", "holds the\nlinks and\ndemands,\nread-only"),
        (
            Box(256, 132, 140, 112),
            BLUE,
            "Commands",
            "solve, plan,\nsweep, simulate,\ntune, explain\nand compare",
        ),
        (
            Box(416, 132, 160, 112),
            GREEN,
            "Certificate",
            "checks the paths and\nproves a bound from\n"
            "the prices. It shares no\ncode with the plugins.",
        ),
        (
            Box(596, 132, 100, 112),
            BLUE,
            "Results",
            "hold the flow\nand its proof,\nand write\nreports",
        ),
    ]
    for box, color, title, job in parts:
        _part(canvas, box, color, title, job)
    boxes = [box for box, *_ in parts]
    for before, after in pairwise(boxes):
        canvas.arrow([before.right, after.left])
    return boxes[2], boxes[3]


def _part(
    canvas: Canvas,
    box: Box,
    color: str,
    title: str,
    job: str,
    code: bool = False,
    dashed: bool = False,
) -> None:
    """Draw a box with a part's name, and its job below that."""
    canvas.box(box, WHITE, color, dashed=dashed)
    canvas.text(box.top + 18j, title, size=14, bold=True)
    canvas.text(box.top + 38j, job, size=12.5, code=code)
