from xml.etree import ElementTree

from mcflow_core._report.findings import headline


def parsed(solution):
    return ElementTree.fromstring(solution._repr_html_().replace("<br>", "<br/>"))


def test_every_kind_of_result_opens_with_its_headline(any_solution):
    assert parsed(any_solution).findtext("p/strong") == headline(any_solution)


def test_the_tables_hold_the_findings(solutions):
    rows = parsed(solutions["fork"]).iterfind("table/tbody/tr")
    assert [[cell.text for cell in row] for row in rows] == [
        ["bc", "b", "c", "5", "5", "1"],
        ["ac", "a", "c", "4", "4", "1"],
        ["far", "a", "c", "7", "10"],
    ]


def test_names_stay_text(solutions):
    cell = parsed(solutions["hostile"])
    assert cell.findtext("table/tbody/tr/td") == solutions["hostile"].problem.edge_ids[0]
    assert {"script", "img"}.isdisjoint(element.tag for element in cell.iter())
    assert "mathjax_ignore" in cell.get("class")
