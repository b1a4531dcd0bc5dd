"""The command gives the expected value or error for small inputs of the kind that users write.

The cases are listed in tests/ordinary/expected.csv and tests/classes/expected.csv.
"""

import csv
import json
import shlex
from pathlib import Path

import pytest

FOLDERS = [Path(__file__).parents[2] / name for name in ("ordinary", "classes")]
CASES = [
    case | {"folder": folder / case["case"]}
    for folder in FOLDERS
    for case in csv.DictReader((folder / "expected.csv").read_text(encoding="utf-8").splitlines())
]
# These cases rightly give a warning that expected.csv does not list: one has an unreachable
# commodity, and the other lists its links in both directions under --undirected.
RIGHTLY_WARNED = {"merged-cells", "wide-range"}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["case"])
def test_it_gives_the_right_value_or_is_refused(mcflow, monkeypatch, case):
    monkeypatch.chdir(case["folder"])
    code, out, err = mcflow(*shlex.split(case["arguments"]), "--json")
    assert case["says"] in err
    assert bool(err) == bool(case["says"] or case["case"] in RIGHTLY_WARNED)
    assert code == (0 if case["value"] else 2)
    if case["value"]:
        result = json.loads(out)
        value = result["rows"][-1]["value"] if "rows" in result else result["value"]
        assert value == pytest.approx(float(case["value"]))
