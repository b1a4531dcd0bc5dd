from xml.etree import ElementTree

import attrs

from mcflow_core._report.headline import headline


def parsed(solution):
    return ElementTree.fromstring(solution._repr_html_().replace("<br>", "<br/>"))


def test_every_kind_of_result_opens_with_its_headline(any_solution):
    assert parsed(any_solution).findtext("p/strong") == headline(any_solution)


def test_the_tables_hold_the_findings(solutions):
    rows = parsed(solutions["fork"]).iterfind("table/tbody/tr")
    assert [[cell.text for cell in row] for row in rows] == [
        ["bc", "b", "c", "5", "100%", "1"],
        ["ac", "a", "c", "4", "100%", "1"],
        ["far", "a", "c", "10", "7", "70%"],
    ]


def test_warnings_notes_and_the_heuristic_are_shown(solutions):
    solution = attrs.evolve(
        solutions["backbone"], heuristic_value=5980.0, warnings=("mind this",), stopped="time_limit"
    )
    text = " ".join(parsed(solution).itertext())
    for fact in ("mind this", "time limit", "CSV with 108 links", "reached 5,980", "and 1 more"):
        assert fact in text


def test_names_stay_text(solutions):
    cell = parsed(solutions["hostile"])
    assert cell.findtext("table/tbody/tr/td") == solutions["hostile"].problem.edge_ids[0]
    assert {"script", "img"}.isdisjoint(element.tag for element in cell.iter())
    assert "\x1b" not in solutions["hostile"]._repr_html_()
    assert "mathjax_ignore" in cell.get("class")
