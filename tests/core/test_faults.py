"""Small inputs on which 1.1.0 made a false claim or misread a table, each with its right value."""

import csv
import json
import shlex
from pathlib import Path

import pytest

FOLDERS = [Path(__file__).parents[1] / name for name in ("faults", "planners")]
CASES = [
    case | {"folder": folder / case["case"]}
    for folder in FOLDERS
    for case in csv.DictReader((folder / "expected.csv").read_text(encoding="utf-8").splitlines())
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["case"])
def test_the_command_gives_the_right_answer(mcflow, monkeypatch, case):
    monkeypatch.chdir(case["folder"])
    code, out, err = mcflow(*shlex.split(case["arguments"]), "--json")
    assert case["says"] in err
    if case["folder"].parent.name == "planners":
        assert bool(err) == bool(case["says"])
    assert code == (1 if case["value"] == "false" else 0)
    if case["field"]:
        expected = case["value"] if case["field"] == "status" else json.loads(case["value"])
        assert json.loads(out)[case["field"]] == pytest.approx(expected)
