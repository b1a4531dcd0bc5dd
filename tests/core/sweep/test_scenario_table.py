"""``sweep`` reads its scenarios from a CSV table, and an error in the table names its line."""

import pytest

import mcflow_core as mc


def sweep_table(problem, tmp_path, text, encoding="utf-8"):
    path = tmp_path / "scenarios.csv"
    path.write_text(text, encoding=encoding)
    return mc.sweep(problem, path)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("scenario,link\nduct,ab\nbridge,bc\nduct,ac\n", {"duct": 1, "bridge": 3}),
        ("Name,From,To,Note\nduct,a,b,old\nduct,a,c,\n", {"duct": 1}),
        ("scenario,link,source,target\nboth,ab,a,b\n", {"both": 4}),
        ("scenario,link,capacity\n-,,[Gbps]\nthin,ac,0.5\n", {"thin": 5.5}),
        ("scenario,node\nfire,b\n", {"fire": 3}),
        ("Plan 2030\n\nScenario;Link ID;New capacity (Gbit/s)\nthin;ac;0,5\n", {"thin": 5.5}),
        (
            "scenario,link,capacity,capacity_scale,demand_scale\n"
            "boom,,,,3\nboom,ac,,2,\nboom,bc,inf,,\ncut,ab,0,,\n",
            {"boom": 13, "cut": 4},
        ),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_rows_with_one_name_are_one_scenario(small, tmp_path, text, expected, encoding):
    result = sweep_table(small, tmp_path, text, encoding)
    assert {row.scenario: row.value for row in result.rows[1:]} == pytest.approx(expected)
    assert result.warnings == ()


def test_an_unknown_column_gives_a_warning(small, tmp_path):
    (warning,) = sweep_table(small, tmp_path, "scenario,link,action\nup,ab,double\n").warnings
    assert "not used: 'action'" in warning
    assert str(tmp_path) not in warning
    assert "each listed link fails" in warning


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("scenario,link,metric\nx,ab,\n", "no row has a metric, so each listed link fails"),
        ("scenario,link,capacity\nx,ab,+5\n", "replaces the link's capacity"),
    ],
)
def test_a_change_that_may_not_be_meant_gives_a_warning(small, tmp_path, text, expected):
    (warning,) = sweep_table(small, tmp_path, text).warnings
    assert expected in warning


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("title,link\nx,ab\n", "line 1: .* needs the column 'scenario'"),
        ("scenario,arc,edge\nx,ab,ab\n", "line 1: each of 'arc', 'edge' could be the link"),
        ("scenario,link,capcity\nup,ab,9\n", "line 1: the column 'capcity' holds numbers"),
        (
            "scenario,link,Upgrade\nup,ab,100G\nup,ac,\n",
            "line 1: the column 'Upgrade' holds numbers",
        ),
        ("scenario,source,target,capacity\nx,a,d,0\n", "line 2: no link leads from 'a' to 'd'"),
        ("scenario,link\n", "line 1: there are no scenarios"),
        ("scenario,link\nx,ab\n,ac\n", "line 3: the scenario's name is blank"),
        ("scenario,link\nx,ab\ny,acc\n", "line 3: unknown link 'acc' .did you mean 'ac'"),
        ("scenario,node\nx,q\n", "line 2: unknown node 'q'"),
        ("scenario,link\nx,\n", "line 2: the row names no link"),
        ("scenario,source,target\nx,a,\n", "line 2: a link needs both"),
        ("scenario,link,source,target\nx,ab,a,c\n", "line 2: link 'ab' does not lead from"),
        ("scenario,link,capacity\nx,ab,\n", "line 2: the link needs a new cost or metric, or"),
        ("scenario,link,capacity\nx,ab,-2\n", "line 2: .* a capacity is -2"),
        ("scenario,link,capacity\nx,ab,lots\n", "line 2: 'lots' under 'capacity' is not a number"),
        ("scenario,node,capacity\nx,a,2\n", "line 2: the row has a capacity, but names no link"),
        ("scenario,link,capacity\nx,ab,2\nx,ab,3\n", "line 3: link 'ab' already has another"),
        ("scenario,demand_scale\nx,2\nx,3\n", "line 3: demand_scale already has another"),
    ],
)
def test_an_error_names_its_line(small, tmp_path, text, message):
    with pytest.raises(mc.InputError, match=f"scenarios.csv, {message}"):
        sweep_table(small, tmp_path, text)
