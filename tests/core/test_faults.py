"""Small inputs on which 1.1.0 made a false claim, each with its right value."""

import csv
import json
import shlex
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "faults"
CASES = list(csv.DictReader((FOLDER / "expected.csv").read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["case"])
def test_the_command_gives_the_right_answer(mcflow, monkeypatch, case):
    monkeypatch.chdir(FOLDER / case["case"])
    code, out, err = mcflow(*shlex.split(case["arguments"]), "--json")
    assert case["says"] in err
    assert code == (1 if case["value"] == "false" else 0)
    if case["field"]:
        expected = case["value"] if case["field"] == "status" else json.loads(case["value"])
        assert json.loads(out)[case["field"]] == pytest.approx(expected)
