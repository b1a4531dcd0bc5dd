import csv
import json
from pathlib import Path

import pytest

from mcflow_core._cli.main import SUBCOMMANDS

LP = ("--pipeline", "direct", "--use", "refine=lp")
FAIR = ("--objective", "max-min-fair")
PAPER = ("example:paper", "--pipeline", "paper")
# From a to c there is room for 2 directly, at cost 1, and for 3 by way of b, at cost 4.
LINKS = "direct,a,c,2,1 wide,a,b,9,2 narrow,b,c,3,2 closed,a,c,0,1"


def words(text):
    return " ".join(text.split())


def test_summary_gives_total_share_bottlenecks_and_the_worst_served(mcflow, files):
    code, out, err = mcflow("solve", *files(LINKS, "a,c,10"), *LP)
    assert (code, err) == (0, "")
    assert out.startswith("Total flow 5: proven optimal.")
    for expected in (
        "5 of 10 demanded (50%)",
        "3 nodes, 4 directed links, 1 commodity",
        "narrow b c 3 100% 1",
        "direct a c 2 100% 1",
        "k0 a c 10 5 50%",
    ):
        assert expected in words(out)
    assert "closed" not in out
    assert "wide" not in out


def test_summary_sets_the_heuristic_against_the_optimum(mcflow, cases):
    out = mcflow("solve", *sorted((cases / "wide-link").iterdir())[::-1], "--use", "refine=lp").out
    assert "Total flow 4: proven optimal" in out
    assert "reached 3, which is 75% of the final result" in out


def test_a_heuristic_result_is_not_called_optimal(mcflow, cases):
    inputs = (cases / "triangle/links.csv", cases / "triangle/demands.csv")
    out = mcflow("solve", *inputs, "--pipeline", "paper").out
    assert out.startswith("Total flow 1: feasible, not proven optimal")


def test_max_concurrent_gives_the_factor_its_inverse_and_the_links(mcflow, files):
    code, out, _ = mcflow("solve", *files(LINKS, "a,c,50"), *LP, "--objective", "max-concurrent")
    assert code == 0
    assert out.startswith("Only 10% of every demand fits at the same time (factor 0.1)")
    assert "Peak utilisation 1,000% if every demand is routed in full" in words(out)
    assert "(the lowest possible; 1 / factor = 10)" in words(out)
    assert "narrow" in out.partition("Bottlenecks that limit the factor")[2]


def test_an_unreachable_pair_is_named_once(mcflow, files):
    code, out, err = mcflow(
        "solve", *files(LINKS, "a,c,1 c,a,1"), *LP, "--objective", "max-concurrent"
    )
    assert code == 0
    assert out.startswith("At least one demand gets no flow at all (factor 0)")
    assert err.count("'k1' ('c' to 'a')") == 1


def test_min_cost_gives_a_lower_bound(mcflow, files):
    code, out, _ = mcflow("solve", *files(LINKS, "a,c,4"), *LP, "--objective", "min-cost")
    assert code == 0
    assert "total cost of 10: proven optimal" in out
    assert "Lower bound 10" in words(out)


def test_infeasible_exits_1_with_a_proof_that_verifies(mcflow, files):
    inputs = files(LINKS, "a,c,20")
    code, out, _ = mcflow("solve", *inputs, *LP, "--objective", "min-cost", "-o", "r.json")
    assert code == 1
    assert "25% of every demand fits" in out
    assert "narrow" in out.partition("Bottlenecks that keep the demands from fitting")[2]
    code, out, _ = mcflow("verify", "r.json", *inputs)
    assert code == 0
    assert out.startswith("Verified. Infeasible")


def test_json_is_the_result_file_less_its_lists(mcflow):
    code, out, err = mcflow("solve", *PAPER, "--json", "--output", "r.json", "-v")
    stored = json.loads(Path("r.json").read_text())
    assert code == 0
    assert json.loads(out) == {"plugins": []} | {
        k: v for k, v in stored.items() if not isinstance(v, list)
    }
    assert stored["value"] == 25
    assert "choose/fewest-colors" in err


def test_every_output_is_written(mcflow):
    outputs = {
        "--output-links": "links.csv",
        "--output-commodities": "commodities.csv",
        "--output-paths": "paths.csv",
        "--output-graphml": "net.graphml",
        "--report": "report.html",
        "--plot": "map.svg",
        "--trace": "trace.jsonl",
    }
    assert mcflow("solve", *PAPER, *(word for pair in outputs.items() for word in pair)).code == 0
    assert {path.name for path in Path().iterdir()} == set(outputs.values())
    with Path("commodities.csv").open() as file:
        assert [row["flow"] for row in csv.DictReader(file)] == ["5", "20"]
    for line in Path("trace.jsonl").read_text().splitlines():
        assert {"event", "stage", "plugin"} <= json.loads(line).keys()


def test_a_result_may_replace_its_own_warm_start(mcflow, files):
    inputs = files(LINKS, "a,c,4")
    mcflow("solve", *inputs, *LP, "-o", "r.json")
    again = ("solve", *inputs, *LP, "--demand-scale", 2, "--warm-start", "r.json")
    assert "one of the inputs" in mcflow(*again, "--report", "r.json").err
    assert mcflow(*again, "-o", "r.json").code == 0
    assert json.loads(Path("r.json").read_text())["value"] == pytest.approx(5)


def test_pair_takes_two_nodes_and_repeats(mcflow, files):
    links, _ = files(LINKS, "a,c,1")
    out = mcflow("solve", links, "--pair", "a", "b", "--pair", "b", "c", *LP, "--json").out
    assert json.loads(out)["value"] == pytest.approx(12)


def test_names_stay_text(mcflow, files):
    out = mcflow("solve", *files("[red]\x1b[2Jx,a,:smile:,1,1", "a,:smile:,2"), *LP).out
    assert "[red]\\x1b[2Jx a :smile:" in words(out)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--use", "choose"], "--use takes STAGE=PLUGIN"),
        (["--use", "choose=a", "--use", "choose=b"], "sets choose twice"),
        (["--option", "power=2"], "--option takes STAGE.NAME=VALUE"),
        (["--use", "choose=shortets"], "shortest"),
        (["--objective", "min-cots"], "did you mean 'min-cost'"),
        (["--output", "missing/r.json"], "there is no folder missing"),
        (["--output", "."], "it is a folder"),
        (["--output", "x", "--trace", "./x"], "--output and --trace both name"),
        (["--plot", "map.doc"], "must end in"),
    ],
)
def test_bad_options_get_one_line_before_any_solving(mcflow, arguments, message):
    code, out, err = mcflow("solve", *PAPER, "-v", *arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    "arguments",
    [["solve"], ["sovle"], ["solve", "x", "--gap", "wide"], ["solve", "x", "--pair", "a"]],
)
def test_usage_errors_exit_2(mcflow, arguments):
    code, out, _ = mcflow(*arguments)
    assert (code, out) == (2, "")


@pytest.mark.parametrize("inputs", [("links.csv", "demands.csv"), (".",)])
def test_an_output_never_replaces_an_input(mcflow, files, inputs):
    files(LINKS, "a,c,1")
    Path("alias.csv").symlink_to("links.csv")
    before = Path("links.csv").read_bytes()
    code, _, err = mcflow("solve", *inputs, "--output-links", "alias.csv")
    assert code == 2
    assert "one of the inputs" in err
    assert Path("links.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("flag", "name", "advice"),
    [("--output", "result.csv", "--output-links"), ("--output-links", "loads.xlsx", ".csv")],
)
def test_a_name_that_promises_another_format_is_refused(mcflow, tmp_path, flag, name, advice):
    outcome = mcflow("solve", "example:paper", flag, name)
    assert (outcome.code, advice in outcome.err) == (2, True)
    assert not (tmp_path / name).exists()


@pytest.mark.parametrize("victim", ["Town_node.tntp", "base.toml"])
@pytest.mark.parametrize(
    "command", ["solve -o", "explain --trace", "compare -o", "sweep --fail-each-link -o"]
)
def test_no_output_replaces_a_file_that_is_read_unasked(mcflow, tmp_path, command, victim):
    texts = {
        "Town_net.tntp": "<NUMBER OF LINKS> 1\n1 2 5 ;\n",
        "Town_node.tntp": "1 0 0 ;\n2 1 1 ;\n",
        "mine.toml": 'extends = "base.toml"',
        "base.toml": 'extends = "paper"',
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    inputs = "Town_net.tntp", "--all-pairs", 1, "--pipeline", "mine.toml"
    code, _, err = mcflow(*command.split(), victim, *inputs)
    assert (code, (tmp_path / victim).read_text()) == (2, texts[victim])
    assert "it is one of the inputs" in err


def test_loads_that_are_not_forced_and_losers_that_are_a_choice_are_called_so(mcflow, files):
    roomy, short = (
        words(mcflow("solve", *files(LINKS, trips)).out) for trips in ("a,c,1", "a,c,9 b,c,9")
    )
    assert "may load the links differently. --objective max-concurrent" in roomy
    assert "may leave other commodities short" in short
    assert "--objective max-min-fair shares the shortage fairly" in short
    assert "choice" not in roomy + mcflow("solve", "example:backbone", *FAIR).out


def test_too_little_supply_is_infeasible_and_names_the_class(mcflow):
    request = ("example:supply-chain", "--demand-scale", 1.12, "--objective", "min-cost")
    out = mcflow("solve", *request, "-o", "r.json").out
    assert out.startswith("Infeasible: class 'drinks' has a supply of 330 for a demand of 336,")
    assert mcflow("verify", "r.json", *request[:3]).code == 0


def test_the_tables_of_classes_supplies_and_nodes(mcflow, cases):
    def rows(case, table, *columns):
        mcflow("solve", cases.parent / "classes" / case, f"--output-{table}", "out.csv")
        found = csv.DictReader(Path("out.csv").read_text(encoding="utf-8-sig").splitlines())
        cells = ([row[column] for column in columns] for row in found)
        return [" ".join(x if x.isalpha() else f"{float(x):g}" for x in row) for row in cells]

    assert rows("usage", "classes", "class", "usage", "flow") == ["car 1 60", "moped 0.5 80"]
    assert rows("node-capacity", "nodes", "id", "load", "price") == ["a 0 0", "h 4 1", "b 0 0"]
    assert "tea east -7 -7" in rows("supplies", "supplies", "class", "node", "supply", "flow")


@pytest.mark.parametrize("command", ["", *SUBCOMMANDS])
def test_help_shows_no_type_after_a_switch(mcflow, command):
    code, out, _ = mcflow(*command.split(), "--help")
    assert code == 0
    assert "--help" in out
    assert "bool" not in out.lower()
