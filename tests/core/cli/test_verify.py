"""``mcflow verify``: its options, messages and exit codes."""

import json
from pathlib import Path

import pytest


@pytest.fixture
def inputs(mcflow, files):
    """A problem, solved into r.json with doubled demands and a hop limit."""
    inputs = files("e0,a,b,3,1 e1,b,c,3,1", "a,c,2")
    options = ("--pipeline", "paper", "--demand-scale", 2, "--max-hops", 2)
    assert mcflow("solve", *inputs, *options, "--output", "r.json").code == 0
    return inputs


def test_a_result_verifies_alone(mcflow, inputs):
    code, out, _ = mcflow("verify", "r.json", "--json")
    assert code == 0
    assert json.loads(out).items() >= {"verified": True, "value": 3}.items()


def test_the_inputs_need_the_options_of_the_solve(mcflow, inputs):
    for options, expected_code, message in (
        ((), 1, "demand 4 in the result, 2 in the input"),
        (("--demand-scale", 2), 1, "solved with --max-hops 2"),
        (("--demand-scale", 2, "--max-hops", 2), 0, "matches the input"),
    ):
        code, out, err = mcflow("verify", "r.json", *inputs, *options)
        assert code == expected_code
        assert message in out + err


@pytest.mark.parametrize("option", ["--demand-scale", "--max-hops"])
def test_options_without_a_network_are_refused(mcflow, inputs, option):
    assert mcflow("verify", "r.json", option, 2).code == 2


def test_a_false_claim_exits_1(mcflow, inputs):
    Path("r.json").write_text(json.dumps(json.loads(Path("r.json").read_text()) | {"value": 4}))
    code, out, err = mcflow("verify", "r.json", "--json")
    failure = "false value: the result claims 4; the paths give 3"
    assert (code, err) == (1, f"verification failed: {failure}\n")
    assert json.loads(out) == {"verified": False, "failure": failure}


def test_the_printed_summary_is_not_taken_for_a_result(mcflow, inputs):
    Path("summary.json").write_text(mcflow("verify", "r.json", "--json").out)
    code, _, err = mcflow("verify", "summary.json")
    assert code == 2
    assert "only a summary" in err


def test_a_damaged_file_exits_2(mcflow, inputs):
    Path("r.json").write_text(Path("r.json").read_text()[:-40])
    code, out, err = mcflow("verify", "r.json")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert "cut short" in err
