"""Input that is too large, too deeply nested, or not a network at all is refused."""

import gzip
import io
import pickle
import tracemalloc
import zipfile
from pathlib import Path

import pytest

from mcflow_core._readers.size_limits import LIMITS

NET = "from,to,cap\na,b,1\nb,c,1\n"
TRIPS = "from,to,demand\na,b,1\na,c,1\nb,c,1\n"


def zipped(name, content):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr(name, content)
    return archive.getvalue()


@pytest.fixture
def peak_bytes(read):
    read(NET, TRIPS)  # Imports are not counted.
    tracemalloc.start()
    yield lambda: tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()


def test_the_docs_state_every_limit():
    page = (Path(__file__).parents[3] / "docs/reference/formats.md").read_text(encoding="utf-8")
    assert [kind for kind, limit in LIMITS.items() if f"| {limit:,} {kind} |" not in page] == []


@pytest.mark.parametrize(
    ("kind", "size"),
    [
        ("bytes", len(TRIPS)),
        ("nodes", 3),
        ("links", 2),
        ("demands", 3),
        ("columns", 3),
        ("cells", 12),
    ],
)
def test_each_limit_is_the_most_that_is_read(read, refusal, monkeypatch, kind, size):
    monkeypatch.setitem(LIMITS, kind, size)
    read(NET, TRIPS)
    monkeypatch.setitem(LIMITS, kind, size - 1)
    assert f"more than {size - 1} {kind}, which is the limit" in refusal(NET, TRIPS)


@pytest.mark.parametrize(
    "pack", [gzip.compress, lambda content: zipped("xl/workbook.xml", content)]
)
def test_size_counts_after_unzipping(refusal, monkeypatch, pack):
    monkeypatch.setitem(LIMITS, "bytes", 10_000)
    assert refusal(pack(b" " * 10**6)) == "net: more than 10,000 bytes, which is the limit"


@pytest.mark.parametrize(
    "template",
    [
        "<NUMBER OF NODES> {0}\n<NUMBER OF ZONES> {0}\n<NUMBER OF LINKS> 2\n1 2 5 ;\n",
        "{0}\n2\n0\n1 2 1 5\n",
        "NODES {0}\nlabel x y\na 0 0\n",
    ],
)
def test_a_count_in_a_header_allocates_nothing(refusal, peak_bytes, template):
    assert "line 1: more than 10,000,000 nodes" in refusal(template.format(10**9))
    assert "the header says" in refusal(template.format(10**7))
    assert peak_bytes() < 6e6


@pytest.mark.parametrize("every", [499, 10_000])
def test_a_few_long_rows_are_refused_before_all_are_padded(refusal, peak_bytes, every):
    rows = ("x," * 19_999 + "x" if row % every == 0 else "a,b,1" for row in range(6000))
    assert "more than 100,000,000 cells" in refusal("\n".join(rows))
    assert peak_bytes() < 30e6


def test_all_pairs_is_refused_before_it_is_built(refusal, peak_bytes):
    ring = "from,to,cap\n" + "".join(f"{node},{node + 1},1\n" for node in range(8000))
    assert "`all_pairs`: more than 50,000,000 demands" in refusal(ring, all_pairs=1)
    assert peak_bytes() < 20e6


@pytest.mark.parametrize("text", ["[" * 5000, "graph [ " * 5000, "<graphml>" * 5000], ids=len)
def test_deep_nesting(refusal, text):
    assert refusal(text) == "net: more than 100 levels of nesting, which is the limit"


@pytest.mark.parametrize("name", ["net.graphml", "sndlib.xml"])
@pytest.mark.parametrize(
    "doctype",
    [
        '<!DOCTYPE x [<!ENTITY m "3"><!ENTITY n "&m;&m;">]>',
        '<!DOCTYPE x [<!ENTITY n SYSTEM "number.txt">]>',
        '<!DOCTYPE x SYSTEM "number.dtd">',
    ],
)
def test_xml_entities_are_neither_expanded_nor_fetched(samples, write, refusal, name, doctype):
    write("number.txt", "300")
    write("number.dtd", '<!ENTITY n "300">')
    text = (samples / name).read_text(encoding="utf-8")
    text = text.replace("?>", "?>" + doctype).replace(">300<", ">&n;<")
    assert "XML entities are not supported" in refusal(text, all_pairs=1)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (pickle.dumps({"links": [1, 2]}), "does not look like a text file"),
        (gzip.compress(NET.encode())[:-9], "the gzip file is truncated"),
        (zipped("links.csv", NET), "not an .xlsx workbook"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx or CSV"),
        (b"version https://git-lfs.github.com/spec/v1\n", "a Git LFS pointer"),
        (b"<html><p>Not found</p></html>", "neither an SNDlib network nor GraphML"),
        (b'{"format_version": 1}', "a result file, not a network"),
        (b"?SNDlib native format; type: model; version: 1.0\n", "an SNDlib model file"),
        (b'<?xml version="1.0" encoding="unicode_escape"?><graphml>\\ud800', "not valid XML"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_named_for_what_they_are(refusal, content, cause):
    assert cause in refusal(content)
