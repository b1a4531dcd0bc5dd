"""Draw the manual's figures: ``python docs/figures/draw.py [FOLDER]``.

The figures take their numbers, paths and hook names from mcflow, so run this again after a change
to the solver or the hooks. With the same matplotlib, a figure that did not change gives the same
bytes, and ``git status`` shows only the ones to look at.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import architecture
import counterexamples
import gallery
import matplotlib
import paper
import pipeline
import planning

FIGURES: dict[str, Callable[[Path], None]] = {
    "paper-network.svg": paper.network,
    "paper-paths.svg": paper.paths,
    "paper-steps.svg": paper.steps,
    "triangle.svg": counterexamples.triangle,
    "wide-link.svg": counterexamples.wide_link,
    "prices.svg": counterexamples.prices,
    "pipeline.svg": pipeline.pipeline,
    "architecture.svg": architecture.architecture,
    "five-cities.svg": planning.five_cities,
    "backbone.png": planning.backbone,
    **dict.fromkeys(gallery.PICTURES, gallery.run_script),
}
IMAGES = Path(__file__).resolve().parents[1] / "images"


def main() -> None:
    """Write every figure into the folder that the command line names."""
    parser = argparse.ArgumentParser(description="Draw the manual's figures.")
    parser.add_argument("folder", nargs="?", type=Path, default=IMAGES, help="default: docs/images")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    # A personal matplotlibrc must not change the files.
    matplotlib.rcdefaults()
    for name, draw in FIGURES.items():
        draw(folder / name)
        print(folder / name)


if __name__ == "__main__":
    main()
