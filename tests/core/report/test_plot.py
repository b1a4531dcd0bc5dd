import sys
from xml.etree import ElementTree

import pytest

import mcflow_core as mc

pytestmark = pytest.mark.filterwarnings("error")


def texts(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def test_every_kind_of_result_is_drawn_with_all_its_links(any_solution, tmp_path):
    figure = any_solution.plot(tmp_path / "map.svg")
    assert ElementTree.parse(tmp_path / "map.svg").getroot().tag.endswith("svg")
    named = [lines for lines in figure.axes[0].collections if lines.get_label()[0] != "_"]
    assert sum(len(lines.get_segments()) for lines in named) == len(any_solution.problem.tails)


def test_links_are_shaded_by_use_and_bottlenecks_are_listed(solutions):
    figure = solutions["fork"].plot()
    drawn = {lines.get_label(): lines for lines in figure.axes[0].collections}
    assert [len(drawn[shade].get_segments()) for shade in ("full", "under 50%")] == [2, 1]
    assert [text for text in texts(figure) if "→" in text] == ["b → c", "a → c"]


def test_closed_unused_and_unlimited_links_are_told_apart(solutions):
    assert {"no capacity", "unused", "no limit"} <= {*texts(solutions["odd"].plot())}


@pytest.mark.parametrize(("name", "start"), [("map.PNG", b"\x89PNG"), ("map.pdf", b"%PDF")])
def test_the_name_gives_the_format(solutions, tmp_path, name, start):
    # As a formula, this name would fail to draw.
    assert "$\\nosuch$" in texts(solutions["hostile"].plot(tmp_path / name))
    assert (tmp_path / name).read_bytes().startswith(start)


def test_letters_that_the_font_lacks_raise_no_warning(tmp_path):
    problem = mc.Problem(
        nodes=["東京", "दिल्ली"], tails=[0], heads=[1], capacities=[1], sources=[0], targets=[1]
    )
    assert "東京" in texts(mc.solve(problem, pipeline="paper").plot(tmp_path / "map.png"))


def test_an_unknown_format_is_refused(solutions, tmp_path):
    with pytest.raises(mc.InputError, match=r"must end in \.png, \.svg or \.pdf"):
        solutions["fork"].plot(tmp_path / "map.doc")
    assert not list(tmp_path.iterdir())


def test_without_matplotlib_the_extra_is_named(solutions, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(mc.McflowError, match="extra 'plot'"):
        solutions["fork"].plot()


def test_a_notebook_can_show_the_figure_without_pyplot(solutions):
    assert solutions["fork"].plot()._repr_png_().startswith(b"\x89PNG")
