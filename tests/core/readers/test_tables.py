"""CSV tables are read however they were saved, and an error names the file, line and cause."""

import unicodedata
from math import inf

import pytest

import mcflow_core as mc
from tests.core.readers.views import demands, links, notes, warnings

CLEAN = "source,target,capacity\nBodø,Umeå,1200.5\nUmeå,Luleå,15000\n"
LINKS = [("Bodø", "Umeå", 1200.5), ("Umeå", "Luleå", 15000)]
TRIPS = "source,target,demand\nBodø,Luleå,3\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def with_header(header):
    return CLEAN.replace("source,target,capacity", header)


def with_capacities(first, second, delimiter=","):
    return CLEAN.replace(",", delimiter).replace("1200.5", first).replace("15000", second)


SAME_LINKS = {
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "decimal commas": SEMICOLONS,
    "sep line": "sep=;\n" + SEMICOLONS,
    "thousands commas": with_capacities('"1,200.5"', '"15,000"'),
    "thousands points": with_capacities("1.200,5", "15.000", ";"),
    "thousands spaces": with_capacities("1\xa0200,5", "15 000", ";"),
    "thousands apostrophes": with_capacities("1'200.5", "15'000"),
    "exponents": with_capacities("1.2005E+03", "1.5e4"),
    "full-width digits": with_capacities("1200.5", "\uff11\uff15000"),
    "padding": CLEAN.replace(",", " ,  "),
    "quotes": '"' + CLEAN.replace(",", '" ,"').replace("\n", '"\n"')[:-1],
    "letter case": with_header("SOURCE,Target,CaPacity"),
    "from and to": with_header("From,To,Cap"),
    "src and dst": with_header("src,dst,bandwidth"),
    "origin and destination": with_header("Origin Node,destination_node,Capacity (Mbit/s)"),
    "commented header": "# " + CLEAN,
    "title": "Northern ring, plan B\nDraft\n\n" + CLEAN,
    "title with from and to": "From:,2030-01-01,To:,2030-12-31\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n,,\n\n"),
    "margins": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "extra columns": "nr,capacity,to,why,from\n1,1200.5,Umeå,,Bodø\n2,15000,Luleå,new,Umeå\n",
    "repeated header": CLEAN.replace(".5\n", ".5\nsource,target,capacity\n"),
    "row of units": with_header("source,target,capacity\n-,,[Mbit/s]"),
    "row of types": with_header("source,target,capacity\nstr,varchar(20),float64"),
    "row of descriptions": with_header("source,target,capacity\ncity,city,veh/h"),
    "sites": with_header("Site A,Z-End,Capacity"),
    "an empty rival column": with_header("source,target,cap,bw"),
    "comments": CLEAN + "#later\n# maybe, if funded, or, else not\n# Bodø,Luleå,7\n",
    "row of totals": CLEAN + "Total,,16200.5\n",
    "footnote": CLEAN + "\nSource: our survey\n",
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
}


@pytest.mark.parametrize("text", SAME_LINKS.values(), ids=SAME_LINKS)
def test_each_way_of_saving_gives_the_clean_files_result(read, text):
    problem = read(text, TRIPS)
    assert links(problem) == LINKS
    assert demands(problem) == [("Bodø", "Luleå", 3)]
    assert not problem.warnings


@pytest.mark.parametrize(
    ("variant", "note"),
    [
        ("extra columns", "not used: 'nr', 'why'"),
        ("row of totals", "the rows from line 4 on are skipped as a footer"),
        ("comments", "3 rows starting with '#' skipped"),
        ("row of units", "line 2 is read as the units of the columns"),
        ("src and dst", "capacity from 'bandwidth'"),
    ],
)
def test_what_is_skipped_or_guessed_is_noted(read, variant, note):
    assert note in notes(read(SAME_LINKS[variant], TRIPS))


@pytest.mark.parametrize(
    "text",
    [
        "id,from,to,cap\na,1,2,5\nb,2,3,7\nTotal,3,5,12\n",
        "from,to,cap\n1,2,5\n2,3,7\nTotal,5,12\n",
    ],
)
def test_a_row_that_adds_up_node_numbers_is_not_a_link(read, text):
    assert links(read(text, all_pairs=1)) == [("1", "2", 5), ("2", "3", 7)]


@pytest.mark.parametrize("name", ["007", "NA", "null", "1e3", "2.0", "TRUE", "Total", "#1", "=A1"])
def test_names_stay_text(read, name):
    problem = read(f"from,to,cap\n7,1000,1\n{name},7,2\n", f"from,to\n{name},1000\n")
    assert links(problem) == [("7", "1000", 1), (name, "7", 2)]
    assert demands(problem) == [(name, "1000", inf)]


def test_a_windows_code_page_is_assumed_with_a_warning_or_named(read):
    assumed = read(CLEAN.encode("cp1252"), TRIPS)
    assert links(assumed) == LINKS
    assert "net, line 2: the file is not UTF-8, so it is read as Windows-1252" in warnings(assumed)
    named = read("from,to,cap\nŁódź,a,1\n".encode("cp1250"), "from,to\nŁódź,a\n", encoding="cp1250")
    assert named.nodes == ("Łódź", "a")
    assert not named.warnings


def test_a_stray_byte_leaves_the_other_names_alone(read):
    problem = read(CLEAN.encode() + b"Malm\xf6,Ayr,1\n", TRIPS)
    assert links(problem) == [*LINKS, ("Malmö", "Ayr", 1)]
    assert "net, line 4: the file is UTF-8 except for 1 byte" in warnings(problem)


def test_an_ambiguous_number_is_settled_by_the_decimal_option(read, refusal):
    text = with_capacities("1,200", "15", ";")
    assert refusal(text, TRIPS).startswith(
        "net, line 2: '1,200' is ambiguous: it means 1200 with decimal='.' and 1.2 with decimal=','"
    )
    assert [read(text, TRIPS, decimal=mark).capacities[0] for mark in ".,"] == [1200, 1.2]


def test_a_likely_reading_of_an_ambiguous_number_is_a_warning(read):
    assert "It is read as 1200" in warnings(read(with_capacities('"1,200"', "15"), TRIPS))


def test_options_name_the_columns(read):
    columns = {"source": "Von", "target": "Nach", "capacity": "Gbps"}
    columns |= {"demand_source": "A", "demand_target": "B", "demand": "Menge"}
    problem = read(with_header("Von,Nach,Gbps"), "B,A,Menge\nLuleå,Bodø,3\n", columns=columns)
    assert links(problem) == LINKS
    assert demands(problem) == [("Bodø", "Luleå", 3)]


def test_optional_columns_of_demands(read):
    text = "id,from,to,volume,weight,max hops\nx,Bodø,Luleå,inf,2.5,2\ny,Bodø,Luleå,0,,\n"
    first, second = read(CLEAN, text).commodities
    assert (first.id, first.demand, first.weight, first.max_hops) == ("x", inf, 2.5, 2)
    assert (second.id, second.demand, second.weight, second.max_hops) == ("y", 0, 1, inf)


def test_an_unusable_cost_is_no_reason_to_refuse(read):
    problem = read("from,to,cap,cost\na,b,1,2\nb,c,1,tbd\n", all_pairs=1)
    assert "the cost of 1 link is missing, unreadable or negative" in notes(problem)
    assert "net, line 3" in notes(problem)


@pytest.mark.parametrize(
    ("network", "trips", "warning"),
    [
        ("from,to,cap,oneway\na,b,1,no\n", "from,to\na,b", "'oneway' is not used"),
        ("from,to,cap\na,b,1\nB,c,1\n", "from,to\na,b", "'b' and 'B' are read as different nodes"),
        (
            "from,to,cap\na,b,1\n#a,b,1\n",
            "from,to\na,b",
            "'a' and '#a' are read as different nodes",
        ),
    ],
)
def test_what_may_mislead_is_a_warning(read, network, trips, warning):
    assert warning in warnings(read(network, trips))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("a,b,-1\n", "the capacity is -1; it cannot be negative"),
        ("a,b,NaN\n", "'NaN' under 'capacity' is not a number"),
        ("a,b,1e999\n", "'1e999' under 'capacity' is not a number"),
        ("a,#REF!,1\n", "'#REF!' under 'target' is a spreadsheet error"),
        ("a,b,#N/A\n", "'#N/A' under 'capacity' is a spreadsheet error"),
        ("a,b,\n", "no capacity for 1 of 3 links, starting here; give default_capacity="),
        (",b,1\n", "the source is blank"),
        ("a,b,1,200\n", "this row has 4 cells, but the header has 3"),
        ('"a,b,1\n', "a quote is misplaced or never closed"),
        ("a,b", "the last row has no capacity: is the file truncated?"),
    ],
)
def test_a_bad_link_is_named_by_file_line_and_cause(refusal, row, cause):
    assert refusal(CLEAN + row, TRIPS).startswith(f"net, line 4: {cause}")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("Bodø,Lulea,1", "unknown node 'Lulea' (did you mean 'Luleå'?)"),
        ("Bodø,Bodø,1", "source equals target ('Bodø')"),
        ("Bodø,Umeå,", "the demand is blank; write inf for no limit"),
        (
            "Bodø,Umeå,\nUmeå,Luleå,",
            "the demand is blank here and in 1 more row; write inf for no limit",
        ),
        ("X,Y,1", "unknown node 'X', and 1 more name cannot be matched"),
        ("Bodø,Umeå,-2", "the demand is -2; it cannot be negative"),
    ],
)
def test_a_bad_demand_is_named_by_file_line_and_cause(refusal, row, cause):
    assert refusal(CLEAN, f"{TRIPS}\n{row}\n") == f"trips, line 4: {cause}"


def test_a_name_that_lost_its_zeros_suggests_its_node(refusal):
    assert "(did you mean '007'?)" in refusal("from,to,cap\n007,1,1\n", "from,to\n7,1\n")


@pytest.mark.parametrize("trips", ["from,to,demand\n1.0,3.00,4\n", ",3E+00\n1,4\n"])
def test_whole_numbers_that_a_program_respelt_name_the_same_nodes(read, trips):
    problem = read("from,to,cap\n1,2.0,5\n2,3.0,5\n", trips)
    assert (problem.nodes, demands(problem)) == (("1", "2", "3"), [("1", "3", 4)])


@pytest.mark.parametrize(
    ("network", "trips", "message"),
    [
        ("p,x,c\nBodø,Umeå,4", TRIPS, "net, line 1: no source column among 'p', 'x', 'c'"),
        (with_header("from,to,speed"), TRIPS, "columns={'capacity': 'NAME'} with one of 'speed'"),
        (with_header("from,to,weight"), TRIPS, "'NAME'} with one of 'weight'"),
        ("from,to,cap,bw\na,b,1,2", TRIPS, "each of 'cap', 'bw' could be the capacity"),
        (
            CLEAN,
            "from,to,Q3\nBodø,Umeå,4",
            "columns={'demand': 'Q3'}; to route without demand limits, give ignore_demands=True",
        ),
        ("id,from,to,cap\nx,a,b,1\nx,b,c,1", TRIPS, "line 3: id 'x' is already used (line 2)"),
        ("from,to,cap\n", TRIPS, "net: there are no links"),
        ("from,to\nBodø,Umeå", CLEAN, "trips: holds links but no demands: are the files swapped?"),
    ],
)
def test_a_header_that_cannot_be_used_says_what_settles_it(refusal, network, trips, message):
    assert message in refusal(network, trips)


MATRICES = {
    "blank corner": ",Umeå,Luleå\nBodø,2.5,3\nUmeå,0,4\n",
    "named corner": "Town,Bodø,Umeå,Luleå\nBodø,0,2.5,3\nUmeå,0,0,4\nLuleå,0,0,0\n",
    "title and dashes": "Trips in May\nfrom/to;Umeå;Luleå\nBodø;2,5;3\nUmeå;-;4\n",
    "origins on top": "to\\from,Bodø,Umeå\nUmeå,2.5,\nLuleå,3,4\n",
    "totals": ",Umeå,Luleå,Total\nBodø,2.5,3,5.5\nUmeå,,4,4\nTotal,2.5,7,9.5\n",
    "totals in front": ",All,Umeå,Luleå\nAll,9.5,2.5,7\nBodø,5.5,2.5,3\nUmeå,4,,4\n",
    "totals of rows": ",Umeå,Luleå,Σ\nBodø,2.5,3,5.5\nUmeå,,4,4\n",
    "crossed diagonal": ",Bodø,Umeå,Luleå\nBodø,X,2.5,3\nUmeå,,n/a,4\nLuleå,,,***\n",
    "remarks": ",Umeå,Luleå,Remarks\nBodø,2.5,3,checked\nUmeå,0,4,\n",
}


@pytest.mark.parametrize("text", MATRICES.values(), ids=MATRICES)
def test_demands_may_be_a_matrix(read, text):
    expected = [("Bodø", "Umeå", 2.5), ("Bodø", "Luleå", 3), ("Umeå", "Luleå", 4)]
    assert demands(read(CLEAN, text)) == expected


def test_the_diagonal_of_a_matrix_is_skipped_with_one_warning(read):
    problem = read(CLEAN, ",Bodø,Umeå\nBodø,4,1\nUmeå,0,6\n")
    assert demands(problem) == [("Bodø", "Umeå", 1)]
    assert problem.warnings == (
        "trips: skipped 2 demands from a node to itself (10 in all),"
        " since such traffic uses no link",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",Umeå,Luleå\nBodø,2,3\nUmeå,0", "line 3: the last row is shorter"),
        (",Umeå,Luleå\nBodø,2,3\nBodø,0,1\n", "line 3: row name 'Bodø' is already used"),
        (",Umeå,Luleå\nBodø,2,3\nUmeå,0,lots\n", "line 3: 'lots' under 'Luleå' is not a number"),
        (",Umeå,Luleå,All\nBodø,2,3,6\n", "line 2: unknown node 'All'"),
        (",Umeå,Lulea\nBodø,2,2\n", "line 2: unknown node 'Lulea'"),
        (",Umeå,#REF!\nBodø,2,3\n", "line 1: '#REF!' is a spreadsheet error"),
        ("TOWN,BODØ,UMEÅ\nBodø,0,3\nUmeå,0,0\n", "line 2: unknown node 'UMEÅ' (did you mean"),
    ],
)
def test_a_bad_matrix_is_named_by_file_line_and_cause(refusal, text, message):
    assert refusal(CLEAN, text).startswith(f"trips, {message}")


def test_remarks_give_a_files_name_and_errors_its_path(tmp_path):
    links, demands = tmp_path / "links.csv", tmp_path / "demands.csv"
    links.write_bytes(b"source,target,capacity,cost\n\xe9,b,1,\nb,B,1,2\n")
    demands.write_text('source,target,demand\nb,B,"1,200"\n')
    problem = mc.read(links, demands)
    places = [warning.partition(": ")[0] for warning in problem.warnings]
    assert places == ["links.csv, line 2", "demands.csv, line 2"]
    assert any(note.endswith("(first: links.csv, line 2)") for note in problem.notes)

    demands.write_text("source,target,demand\nb,c,1\n")
    with pytest.raises(mc.InputError) as error:
        mc.read(links, demands)
    assert str(error.value).startswith(f"{demands}, line 2: ")
