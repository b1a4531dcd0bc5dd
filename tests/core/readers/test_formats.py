"""Every format gives the same problem for the same network, however the file was saved."""

import gzip

import pytest

import mcflow_core as mc
from tests.core.readers.views import demands, links, notes
from tests.oracle import optimum

LINKS = [
    ("1", "2", 1200.5),
    ("1", "2", 300),
    ("2", "4", 1000),
    ("1", "3", 400),
    ("3", "4", 2500),
    ("2", "3", 250),
]
DEMANDS = [("1", "4", 1800), ("2", "3", 75.25)]
NETWORK_FILES = {
    "links.csv": "CSV",
    "net.tntp": "TNTP",
    "sndlib.txt": "SNDlib",
    "sndlib.xml": "SNDlib XML",
    "net.graphml": "GraphML",
    "net.gml": "GML",
    "net.json": "node-link JSON",
    "repetita.graph": "Repetita",
    "commalab.txt": "CommaLab",
}
DEMAND_FILES = [
    *("demands.csv", "matrix.csv", "trips.tntp", "repetita.demands"),
    *("sndlib.txt", "sndlib.xml", "net.json", "commalab.txt"),
]
SAVED_AS = {
    "plain": str.encode,
    "gzipped": lambda text: gzip.compress(text.encode()),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "blank lines": lambda text: f"\n\n{text}\n\n".encode(),
    "code fence": lambda text: f"```text\n{text}```\n".encode(),
}


@pytest.mark.parametrize("demand_file", DEMAND_FILES)
@pytest.mark.parametrize("network", [*NETWORK_FILES, "gmns"])
def test_any_network_combines_with_any_demands(samples, network, demand_file):
    problem = mc.read(samples / network, samples / demand_file)
    assert links(problem) == LINKS
    assert list(problem.costs) == [2, 3, 1, 4, 1.5, 1]
    # Trip tables and matrices name zones, and the GMNS sample numbers its zones backwards.
    by_zone = network == "gmns" and demand_file in ("matrix.csv", "trips.tntp")
    assert demands(problem) == ([("4", "1", 1800), ("3", "2", 75.25)] if by_zone else DEMANDS)
    assert not problem.warnings


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_formats_are_recognized_by_content_however_they_are_saved(samples, read, save):
    def saved(name):
        return save((samples / name).read_text(encoding="utf-8"))

    for name, format in NETWORK_FILES.items():
        problem = read(saved(name), saved("demands.csv"))
        assert links(problem) == LINKS
        assert problem.notes[0].startswith(f"net: {format} with 6 links")
    for name in DEMAND_FILES:
        assert demands(read(saved("links.csv"), saved(name))) == DEMANDS


@pytest.mark.parametrize("name", ["sndlib.txt", "sndlib.xml", "net.json", "commalab.txt", "gmns"])
def test_a_network_may_hold_its_demands(samples, name):
    assert demands(mc.read(samples / name)) == DEMANDS


@pytest.mark.parametrize("network", [*NETWORK_FILES, "gmns"])
def test_every_format_gives_the_same_optimum(samples, network):
    # Both demands cross from {1, 2} to {3, 4}, where links c, d and f carry 1,650 in all.
    problem = mc.read(samples / network, samples / "demands.csv")
    assert optimum(problem) == pytest.approx(1650)
    assert mc.solve(problem, use={"refine": "lp"}).value == pytest.approx(1650)


@pytest.mark.parametrize("name", ["net.graphml", "net.gml", "net.json", "repetita.graph"])
def test_labels_and_coordinates_are_kept_and_demands_may_use_labels(samples, write, name):
    problem = mc.read(samples / name, write("trips", "from,to,demand\nTromsø,Umeå,5\n"))
    assert problem.labels[-4:] == ("Tromsø", "Bodø", "Luleå", "Umeå")
    assert problem.coordinates[-1].tolist() == [20.26, 63.83]
    assert demands(problem) == [("1", "4", 5)]
    assert "matched to nodes by label" in notes(problem)


@pytest.mark.parametrize("name", [*list(NETWORK_FILES)[1:], "trips.tntp", "repetita.demands"])
def test_a_truncated_file_is_named_as_such(samples, refusal, name):
    content = (samples / name).read_bytes()
    cut = content[: len(content) * 4 // 5]
    others = (samples / "links.csv").read_bytes(), (samples / "demands.csv").read_bytes()
    message = refusal(cut, others[1]) if name in NETWORK_FILES else refusal(others[0], cut)
    assert "truncated" in message


@pytest.mark.parametrize("demand_file", DEMAND_FILES[:4])
@pytest.mark.parametrize("network", ["links.csv", "net.tntp", "net.gml", "repetita.graph"])
def test_swapped_files_are_named_as_such(samples, network, demand_file):
    with pytest.raises(mc.InputError, match="holds demands but no links: are the files swapped"):
        mc.read(samples / demand_file, samples / network)
