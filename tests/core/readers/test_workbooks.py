import io
import json
import sys
import zipfile

import pytest

import mcflow_core as mc
from tests.core.readers.views import demands, links, notes, warnings
from tests.core.readers.workbooks import saved, workbook

LINKS = [["From", "To", "Capacity"], [1, "b", 1.234], ["b", "c", 1 / 3]]
DEMANDS = [["Plan for May"], [], ["Origin", "Destination", "Volume"], [1.0, "c", 3]]


def test_sheets_are_recognized_by_their_headers(read):
    problem = read(saved(workbook(Notes=[["Read me"]], May=DEMANDS, Ring=LINKS)))
    assert links(problem) == [("1", "b", 1.234), ("b", "c", 1 / 3)]
    assert demands(problem) == [("1", "c", 3)]
    assert "links from sheet 'Ring'; demands from sheet 'May'" in notes(problem)
    assert not problem.warnings


def test_a_matrix_in_a_second_workbook(read):
    matrix = workbook(OD=[[None, "b", "c"], [1, None, 3]])
    assert demands(read(saved(workbook(Ring=LINKS)), saved(matrix))) == [("1", "c", 3)]


def test_competing_sheets_need_a_choice_unless_one_is_hidden(read, refusal):
    book = workbook(Ring=LINKS, May=DEMANDS, June=[*DEMANDS[:3], ["b", "c", 4]])
    assert "'May', 'June' could hold the demands; choose with `sheet`" in refusal(saved(book))
    assert demands(read(saved(book), sheet="june")) == [("b", "c", 4)]
    book["June"].sheet_state = "hidden"
    assert demands(read(saved(book))) == [("1", "c", 3)]


def test_a_number_shown_with_zeros_keeps_them_as_a_name(read):
    book = workbook(Ring=LINKS)
    book["Ring"]["A2"].number_format = "000"
    assert read(saved(book), all_pairs=1).nodes[0] == "001"


def test_a_number_format_may_show_a_unit(read):
    book = workbook(Ring=[*LINKS, ["c", "d", 500]])
    formats = '#,##0.0" Gbps"', r"0\ \G\b\p\s", 'General "Mbit/s"'
    for row, shown_as in enumerate(formats, 2):
        book["Ring"].cell(row, 3).number_format = shown_as
    problem = read(saved(book), all_pairs=1)
    assert (problem.capacities.tolist(), problem.warnings) == ([1.234, 1 / 3, 0.5], ())


def test_demands_with_coordinates_are_still_demands(read):
    trips = [["From", "To", "Demand", "Lat", "Lon"], [1, "c", 3, 52, -8]]
    assert demands(read(saved(workbook(Ring=LINKS, May=trips)))) == [("1", "c", 3)]


def test_a_formula_without_a_result_is_not_a_blank(refusal):
    book = workbook(Ring=[*LINKS, ["c", "d", "=C2*2"]])
    message = refusal(saved(book), all_pairs=1, default_capacity=1)
    assert message.startswith("net, sheet 'Ring', line 4: '=C2*2' under 'Capacity'")


def with_xml_replaced(content, part, old, new):
    original, result = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    with zipfile.ZipFile(result, "w") as archive:
        for name in original.namelist():
            text = original.read(name)
            assert old in text or not name.endswith(part)
            archive.writestr(name, text.replace(old, new) if name.endswith(part) else text)
    return result.getvalue()


def test_a_formula_that_gives_0_counts_only_if_it_was_calculated(read, refusal):
    raw = saved(workbook(Ring=[*LINKS, ["c", "d", "=C2*0"]]))
    raw = with_xml_replaced(raw, "sheet2.xml", b"</f><v />", b"</f><v>0</v>")
    assert "never calculated" in refusal(raw, all_pairs=1)
    calculated = with_xml_replaced(raw, "xl/workbook.xml", b'fullCalcOnLoad="1"', b"")
    assert read(calculated, all_pairs=1).capacities[2] == 0


@pytest.mark.parametrize(("cell", "fault"), [("#REF!", "error"), ("=A2", "never calculated")])
def test_a_failed_cell_is_refused_only_where_it_is_used(read, refusal, cell, fault):
    assert fault in refusal(saved(workbook(Ring=[*LINKS, ["c", cell, 1]])), all_pairs=1)
    assert fault in refusal(saved(workbook(Ring=LINKS, OD=[[None, "b", "c"], [1, 2, cell]])))
    assert len(read(saved(workbook(Ring=[*LINKS, ["c", "d", 1, cell]])), all_pairs=1).tails) == 3


def test_a_merged_cell_holds_for_its_rows_but_not_in_titles(read):
    rows = [
        ["Ring"],
        ["From", "To", "Capacity"],
        [None, None, "Gbps"],
        ["a", "b", 1.234],
        [None, "c"],
    ]
    book = workbook(Ring=[*rows, [], ["Draft"]])
    for cells in ("A1:C1", "A2:A3", "B2:B3", "A4:A5", "C4:C5", "A7:C7"):
        book["Ring"].merge_cells(cells)
    problem = read(saved(book), all_pairs=1)
    assert (links(problem), problem.unit) == ([("a", "b", 1.234), ("a", "c", 1.234)], "Gbit/s")
    (warning,) = problem.warnings
    assert "line 5: a merged cell under 'Capacity (Gbps)' is read as if each cell" in warning


def test_what_is_hidden_counts_with_a_warning(read):
    book = workbook(Ring=LINKS, OD=[[None, "b", "c"], [1, 2, 3]])
    book["Ring"].row_dimensions[3].hidden = book["OD"].column_dimensions["C"].hidden = True
    problem = read(saved(book))
    assert (len(problem.tails), len(problem.sources)) == (2, 2)
    assert "line 3: 1 hidden row" in warnings(problem)
    assert "hidden columns are read like the others, so check their values: 'c'" in warnings(
        problem
    )


def test_other_sheets_are_listed_and_competing_ones_are_a_warning_until_one_is_named(read, refusal):
    book = workbook(Links=LINKS, Next=LINKS[:2], May=DEMANDS, About=[["x"]], Old=LINKS)
    book["Old"].sheet_state = "hidden"
    problem = read(saved(book))
    assert "sheets not used: 'Next', 'About', 'Old (hidden)'" in notes(problem)
    assert "net: sheets not used, though they may change the answer: 'Next'." in warnings(problem)
    assert read(saved(book), sheet=["may", "Links"]).warnings == ()
    assert "choose only one of them" in refusal(saved(book), sheet=["Links", "Next"])


def test_one_workbook_may_be_given_twice(write):
    write("book.xlsx", saved(workbook(Ring=LINKS, May=DEMANDS)))
    problem = mc.read("book.xlsx", "book.xlsx")
    assert (problem.warnings, "not used" in notes(problem)) == ((), False)


def test_a_sheet_of_sites_gives_coordinates(read):
    sites = [
        ["No", "Code", "Name", "Lat", "Lon"],
        [8, "c", "Cork", 52, -8],
        [9, "z", "Ayr", 55, -5],
    ]
    problem = read(saved(workbook(Ring=LINKS, PoPs=sites, May=DEMANDS)))
    assert (problem.nodes, problem.labels) == (("1", "b", "c"), ("1", "b", "Cork"))
    assert problem.coordinates[2].tolist() == [-8, 52]
    assert "they have no row: '1', 'b'" in warnings(problem)


def test_scenarios_may_be_in_the_same_workbook(mcflow, write):
    cut, grow = ([["Scenario", "From", "To", "Capacity"], ["x", "b", "c", c]] for c in (0, 1))
    write("book.xlsx", saved(workbook(Ring=LINKS, May=DEMANDS, Cut=cut, Grow=grow)))
    sweep = "sweep", "book.xlsx", "--scenarios", "book.xlsx", "--json"
    assert "'Cut', 'Grow' could hold the scenarios" in mcflow(*sweep).err
    _, out, err = mcflow(*sweep, "--sheet", "Grow")
    assert (json.loads(out)["rows"][1]["value"], err) == (1, "")


def test_a_workbook_without_scenarios_says_which_column_it_lacks(mcflow, write):
    write("book.xlsx", saved(workbook(Ring=LINKS, May=DEMANDS, Ducts=[["Duct"], ["north"]])))
    error = mcflow("sweep", "book.xlsx", "--scenarios", "book.xlsx").err
    assert "no sheet has the column 'scenario'" in error


def test_a_truncated_workbook(refusal):
    assert "damaged or truncated" in refusal(saved(workbook(Ring=LINKS))[:2000])


def test_entities_in_a_workbook_are_not_expanded(refusal):
    content = with_xml_replaced(
        saved(workbook(Ring=LINKS, May=DEMANDS)), "sheet2.xml", b"1.234", b"&n;"
    )
    declared = b'<!DOCTYPE x [<!ENTITY n "5">]><worksheet'
    assert "damaged" in refusal(with_xml_replaced(content, "sheet2.xml", b"<worksheet", declared))


def test_the_missing_extra_is_named(read, monkeypatch):
    content = saved(workbook(Ring=LINKS))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(mc.McflowError, match="the extra 'xlsx'"):
        read(content)
