from pathlib import Path

import pytest

import mcflow_core as mc
from mcflow_core.testing import check_plugin

DIAMOND = Path(__file__).with_name("diamond.max")


def test_the_plugins_keep_their_contracts():
    check_plugin("thrifty", "choose", {"power": 2})
    check_plugin("stopwatch", "any")
    check_plugin("dimacs", "read", files=[DIAMOND])


def test_the_wrapper_times_each_choice():
    events = []
    mc.solve(mc.read("example:paper"), pipeline="paper", plugins=["stopwatch"], trace=events.append)
    assert [event["stage"] for event in events if event["event"] == "timed"] == ["choose"] * 3


def test_the_format_is_read_and_a_fault_has_its_line(tmp_path):
    assert mc.solve(mc.read(DIAMOND, format="dimacs")).value == pytest.approx(5)
    (tmp_path / "bad.max").write_text(DIAMOND.read_text().replace("a 2 3 1", "a 2 3"))
    with pytest.raises(mc.InputError, match=r"bad\.max, line 7"):
        mc.read(tmp_path / "bad.max", format="dimacs")
