import csv
import json
from pathlib import Path

import attrs
import pytest

import mcflow_core as mc
from tests.installs import ROOMIEST

PAPER = mc.read("example:paper")


def by_name(comparison):
    return {row.name: row for row in comparison.rows}


def test_every_installed_rule_runs_and_a_broken_one_is_left_out(install):
    install("my_rule", ROOMIEST, ["roomiest"])
    install("bad_import", "import no_such_module", ["lost"])
    install("bad_call", ROOMIEST.replace("room.max()", "1 // 0"), ["crash"])
    comparison = mc.compare(PAPER)
    rows = by_name(comparison)
    assert (rows["choose=roomiest"].value, rows["choose=roomiest"].share) == (
        15,
        pytest.approx(0.6),
    )
    assert comparison.rows[0].share == pytest.approx(1)
    assert [name for name, row in rows.items() if row.runs > 1] == ["choose=random"]
    assert [warning.split()[1] for warning in comparison.warnings] == ["'lost'", "'crash'"]
    with pytest.raises(mc.PluginError, match="ZeroDivisionError"):
        mc.compare(PAPER, use={"choose": ["shortest", "crash"]})


def test_a_random_rule_gets_the_mean_over_its_seeds():
    use = {"choose": "random"}
    values = [mc.solve(PAPER, pipeline="paper", use=use, seed=s).value for s in range(3, 15)]
    (row,) = mc.compare(PAPER, use=use, seed=3, seeds=12).rows
    assert (row.lowest, row.value, row.highest) == (15, pytest.approx(sum(values) / 12), 25)


def test_an_option_goes_to_the_plugins_that_take_it():
    def nth(tableau, context):
        return [tableau.live[min(context.options["n"], len(tableau.live) - 1)]]

    nth.OPTIONS = {"n": 3}
    use = {"choose": ["shortest", nth]}
    assert by_name(mc.compare(PAPER, use=use))["choose=nth"].value == 25
    assert (
        by_name(mc.compare(PAPER, use=use, options={"choose": {"n": 1}}))["choose=nth"].value == 15
    )
    with pytest.raises(mc.PluginError, match="unknown option 'm'; it takes n"):
        mc.compare(PAPER, use=use, options={"choose": {"m": 1}})


def test_costs_are_ranked_lowest_first():
    def dear():
        return mc.Routing(mc.Paths.from_rows([(0, [1, 2, 3], 1.0), (1, [6, 3, 7], 1.0)]))

    problem = attrs.evolve(PAPER, demands=[1, 1])
    use = {"refine": [dear, "lp"]}
    rows = mc.compare(problem, pipelines=["direct"], use=use, objective="min-cost").rows
    assert [row.name for row in rows] == ["direct refine=lp", "direct refine=dear"]
    assert [row.share for row in rows] == pytest.approx([1, 4 / 6])


def test_table_csv_and_json_agree(mcflow, cases):
    files = cases / "wide-link/links.csv", cases / "wide-link/demands.csv"
    arguments = "compare", *files, "--pipeline", "paper", "--use", "tableau=colors,scarce-colors"
    table = mcflow(*arguments, "--output", "table.csv", "--trace", "trace").out.splitlines()
    assert table[0] == "Optimum: 4, proven"
    assert table[3].split()[:4] == ["paper", "tableau=colors", "3", "75%"]
    assert Path("trace").read_text().count('"solve_end"') == 3
    for rows in (
        csv.DictReader(Path("table.csv").read_text().splitlines()),
        csv.DictReader(mcflow(*arguments, "--csv").out.splitlines()),
        json.loads(mcflow(*arguments, "--json").out)["rows"],
    ):
        assert [float(row["share"]) for row in rows] == pytest.approx([1, 0.75])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--use", "choose=shortest,widst"], "did you mean 'widest'"),
        (["--use", "widest"], "--use takes STAGE=PLUGIN"),
        (["--seeds", "0"], "from 1 up"),
        (["--csv", "--json"], "not both"),
    ],
)
def test_bad_usage(mcflow, arguments, message):
    outcome = mcflow("compare", "example:paper", *arguments)
    assert (outcome.code, message in outcome.err) == (2, True)


def test_a_plugin_that_did_worse_than_its_start_shows_its_own_value():
    def one_path(context):
        context.warn("gave up")
        return mc.Routing(mc.Paths.from_rows([(0, [0], 5.0)]))

    comparison = mc.compare(PAPER, use={"refine": [one_path, "lp"]})
    assert [(row.value, row.replaced) for row in comparison.rows] == [(25, False), (5, True)]
    own, replaced = comparison.warnings
    assert own == "refine=one_path: gave up"
    assert "reached 5, which is worse than its start" in replaced
    assert "<td>refine=one_path !</td><td>5</td><td>20%</td>" in comparison._repr_html_()


def test_the_command_takes_labels_and_several_values(mcflow):
    flags = "--use choose=Wide=widest,look-ahead --option choose.width=1,2 --option choose.width=3"
    rows = json.loads(mcflow("compare", "example:paper", "--json", *flags.split()).out)["rows"]
    widths = [f"choose=look-ahead choose.width={width}" for width in (1, 2, 3)]
    assert [row["name"] for row in rows] == [*widths, "Wide"]


def test_a_notebook_shows_the_ranking_and_tells_lambdas_apart():
    rules = [lambda tableau: tableau.live[:1], lambda tableau: tableau.live[-1:]]
    comparison = mc.compare(PAPER, use={"choose": rules})
    rows = by_name(comparison)
    # In table order, the second path blocks the last two.
    assert (rows["choose=<lambda>"].value, rows["choose=<lambda> (2)"].value) == (15, 25)
    html = comparison._repr_html_()
    assert "<td>choose=&lt;lambda&gt;</td><td>15</td><td>60%</td>" in html
    assert "Optimum: 25, proven" in html


def test_another_objective_needs_no_pipeline_named():
    problem = attrs.evolve(PAPER, demands=[1, 1])
    (row,) = mc.compare(problem, use={"refine": "lp"}, objective="min-cost").rows
    assert (row.name, row.value) == ("direct", pytest.approx(1 + 3))
