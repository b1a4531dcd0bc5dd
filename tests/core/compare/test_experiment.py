"""Comparisons on many problems. The values are the paper's, or worked out in the manual."""

import csv
import json
import shutil
from pathlib import Path

import pytest

import mcflow_core as mc
from mcflow_core._compare import trials

PAPER = mc.read("example:paper")
RING = [("a", "b", 1), ("b", "c", 1), ("c", "a", 1)]
TRIANGLE = mc.Problem.from_edges(RING, [("a", "c"), ("b", "a"), ("c", "b")])
PROBLEMS = {"paper": PAPER, "triangle": TRIANGLE}
RULES = {"choose": {"Paper": "fewest-colors", "Wide": "widest"}}


def values(experiment):
    return [(row.input, row.name, row.seed, row.value) for row in experiment.rows]


@pytest.fixture
def solved(monkeypatch):
    """The trials that were not taken from a folder."""
    done, answer = [], trials._TrialJob.answer
    monkeypatch.setattr(
        trials._TrialJob, "answer", lambda *all: done.append(all[1]) or answer(*all)
    )
    return done


def test_a_row_for_each_run_and_a_rank_for_each_rule():
    experiment = mc.compare(PROBLEMS, use=RULES)
    assert [row.value for row in experiment.rows] == [25, 15, 1, 1]
    assert [row.share for row in experiment.rows] == pytest.approx([1, 0.6, 2 / 3, 2 / 3])
    assert all(0 < row.rule_seconds < row.seconds for row in experiment.rows)
    ranks = [(one.name, one.mean, one.worst, one.wins) for one in experiment.ranking]
    approx = pytest.approx
    assert ranks == [
        ("Paper", approx(5 / 6), approx(2 / 3), 2),
        ("Wide", approx(19 / 30), approx(0.6), 1),
    ]
    frame = experiment.to_pandas()
    assert frame.groupby("choose")["value"].sum().to_dict() == {"Paper": 26, "Wide": 16}
    assert "<td>Wide</td><td>63.3%</td><td>60%</td><td>1</td>" in experiment._repr_html_()


def test_grids_seeds_and_settings_of_a_problems_own():
    experiment = mc.compare(
        [PAPER, (PAPER, {"max_hops": 2})],
        use={"choose": ["random", "look-ahead"]},
        options={"choose": {"width": [1, 2]}},
        seeds=2,
        seed=4,
    )
    runs = [(row.name, row.seed, row.parameters.get("choose.width")) for row in experiment.rows]
    assert runs[:4] == [
        ("choose=random", 4, None),
        ("choose=random", 5, None),
        ("choose=look-ahead choose.width=1", 4, 1),
        ("choose=look-ahead choose.width=2", 4, 2),
    ]
    assert {(row.value, row.optimum) for row in experiment.rows if row.input == "1"} == {(5, 5)}


def test_a_failure_counts_as_nothing_and_an_input_without_an_optimum_is_left_out():
    def fragile(tableau):
        assert len(tableau.paths) != 3
        return tableau.live[-1:]

    endless = mc.Problem.from_edges([("a", "b", float("inf"))], [("a", "b")])
    experiment = mc.compare(PROBLEMS | {"endless": endless}, use={"choose": [fragile, "widest"]})
    ranks = [(one.name, one.mean, one.failures) for one in experiment.ranking]
    assert ranks == [("choose=widest", pytest.approx(19 / 30), 0), ("choose=fragile", 0.5, 1)]
    failed, left_out = experiment.warnings
    assert failed.startswith("triangle: choose=fragile failed, which counts as a share of 0")
    assert left_out.startswith("endless: it is not ranked")


def test_a_folder_gives_back_what_still_holds(tmp_path, solved):
    first = mc.compare(PROBLEMS, use=RULES, folder=tmp_path)
    assert len(solved) == 6
    assert mc.compare(PROBLEMS, use=RULES, folder=tmp_path).rows == first.rows
    assert len(solved) == 6
    rows = tmp_path / "rows.jsonl"
    rows.write_text(rows.read_text().replace('"value": 15.0', '"value": "15"')[:-9])
    other_rule = {"choose": RULES["choose"] | {"Paper": "shortest"}}
    mc.compare(PROBLEMS, use=other_rule, folder=tmp_path)
    assert {one.configuration for one in solved[6:]} == {"Paper", "Wide"}
    assert len(solved) == 10
    assert values(mc.compare({"paper": TRIANGLE}, use=RULES, folder=tmp_path))[0][3] == 1


def test_an_edited_rule_runs_again(tmp_path):
    first = lambda tableau: tableau.live[:1]  # noqa: E731
    last = lambda tableau: tableau.live[-1:]  # noqa: E731
    found = [mc.compare([PAPER], use={"choose": rule}, folder=tmp_path) for rule in (first, last)]
    assert [one.rows[0].value for one in found] == [15, 25]


def test_a_sweeps_folder_is_left_alone(tmp_path):
    mc.sweep(PAPER, fail_each_link=True, folder=tmp_path)
    with pytest.raises(mc.InputError, match=r"no comparison\.json"):
        mc.compare(PROBLEMS, use=RULES, folder=tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("scheduler", ["threads", "processes", "dask"])
def test_every_scheduler_gives_the_same_rows(scheduler):
    arguments = {"use": {"choose": ["random", "priced"]}, "seeds": 2, "threads": 2}
    expected = values(mc.compare(PROBLEMS, **arguments))
    if scheduler != "dask":
        assert values(mc.compare(PROBLEMS, scheduler=scheduler, **arguments)) == expected
        return
    distributed = pytest.importorskip("distributed")
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=1, processes=False, **where) as cluster:
        address = cluster.scheduler_address
        assert values(mc.compare(PROBLEMS, scheduler=address, **arguments)) == expected


@pytest.mark.parametrize(
    ("problems", "arguments", "message"),
    [
        ([], {}, "at least one problem"),
        ({1: PAPER, "1": PAPER}, {}, "a different name for each"),
        (["example:paper"], {}, "input 0: it must be a Problem"),
        ({"a": (PAPER, {"max_hop": 2})}, {}, "input 'a': .*did you mean 'max_hops'"),
        ([PAPER], {"options": {"choose": {"width": []}}}, "at least one value"),
        ([PAPER], {"use": {"choose": lambda: 0}, "scheduler": "processes", "threads": 2}, "sent"),
        (PAPER, {"folder": "saved"}, "needs a list of problems"),
    ],
)
def test_bad_arguments(problems, arguments, message):
    with pytest.raises(mc.InputError, match=message):
        mc.compare(problems, **arguments)


@pytest.fixture
def table(tmp_path, cases):
    shutil.copytree(cases / "wide-link", tmp_path / "inputs" / "wide")
    (path := tmp_path / "inputs" / "table.csv").write_text(
        "name,network,demands,options\n"
        "=wide,wide/links.csv,wide/demands.csv,\n"
        "short,example:paper,,--pair s1 t1 --max-hops 1\n"
    )
    return path


def test_the_command_reads_paths_beside_its_table(mcflow, table):
    flags = "--threads 1 --pipeline _Paper$=paper --pipeline greedy --capacity 8"
    arguments = "compare", "--inputs", table, *flags.split()
    lines = mcflow(*arguments, "-o", "runs.csv", "--plot", "profile.svg").out.splitlines()
    assert "Shares of the proven optimum on 2 inputs, from 4 runs" in lines
    saved = list(csv.DictReader(Path("runs.csv").read_text().splitlines()))
    assert [row["input"] for row in saved] == ["'=wide"] * 2 + ["short"] * 2
    assert [row["value"] for row in saved[2:]] == ["8", "8"]
    assert "_Paper$" in Path("profile.svg").read_text()
    assert not Path("runs.csv.comparison").exists()
    printed = csv.DictReader(mcflow(*arguments, "--csv").out.splitlines())
    listed = json.loads(mcflow(*arguments, "--json").out)["rows"]
    for rows in (printed, listed):
        assert [float(row["value"]) for row in rows] == [float(row["value"]) for row in saved]


def test_the_command_resumes_after_ctrl_c(mcflow, table, solved, monkeypatch):
    def add_once(self, *arguments, add=trials.SavedRuns.add):
        add(self, *arguments)
        raise KeyboardInterrupt

    arguments = "compare", "--inputs", table, "--threads", "1", "--pipeline", "paper", "-o", "t.csv"
    with monkeypatch.context() as patch:
        patch.setattr(trials.SavedRuns, "add", add_once)
        outcome = mcflow(*arguments)
    assert (outcome.code, "resumes from t.csv.comparison" in outcome.err) == (130, True)
    assert (mcflow(*arguments).code, len(solved)) == (0, 4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("network", "net", "line 1: the columns must be"),
        ("wide/links", "wide/lynx", "line 2: inputs/wide/lynx.csv: cannot be read"),
        ("wide/links", "~no-one/links", "line 2: inputs/~no-one/links.csv: cannot be read"),
        ("example:paper", "", "line 3: the network is blank"),
        ("short", "=wide", "line 3: name '=wide' is already used"),
        ("--max-hops 1", "--max-hop 1", "line 3: options: No such option"),
        ("--max-hops 1", "--max-hops 0", "line 3: --max-hops: "),
        ("--max-hops 1", "--help", "line 3: options: No such option"),
        ("--max-hops 1", "twice", "line 3: 'twice' in the options"),
        ("--max-hops 1", "--unit 'G", "line 3: options: No closing quotation"),
    ],
)
def test_a_fault_in_the_table_has_its_line(mcflow, table, old, new, message):
    table.write_text(table.read_text().replace(old, new))
    outcome = mcflow("compare", "--inputs", "inputs/table.csv")
    assert outcome.code == 2
    assert f"error: inputs/table.csv, {message}" in outcome.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "give either NETWORK"),
        ("example:paper --inputs inputs/table.csv", "give either NETWORK"),
        ("example:paper --plot p.png", "--plot needs --inputs"),
        ("--inputs inputs/table.csv -o inputs/table.csv", "input"),
        ("--inputs inputs/table.csv -o inputs/wide/links.csv", "input"),
    ],
)
def test_bad_usage(mcflow, table, flags, message):
    outcome = mcflow("compare", *flags.split())
    assert (outcome.code, message in outcome.err) == (2, True)
