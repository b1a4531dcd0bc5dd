import csv
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from mcflow_core._cli.main import main


@pytest.fixture
def sweep(files, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*flags):
        with pytest.raises(SystemExit) as end:
            main(["sweep", *files, *flags])
        return end.value.code, *capsys.readouterr()

    return run


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_table_is_written_and_the_worst_come_first(sweep, tmp_path):
    code, out, _ = sweep("--fail-each-link", "--output", "out.csv")
    assert code == 0
    assert "3 worse, 2 unchanged; the baseline's solution also solved 2" in out
    assert out.index("fail bc") < out.index("-3 (-50%)") < out.index("fail ab")
    rows = table(tmp_path / "out.csv")
    assert list(rows[0])[:6] == ["scenario", "value", "bound", "gap", "status", "change"]
    assert [float(row["change"]) for row in rows] == pytest.approx([0, -2, 0, -3, -1, 0])
    assert not (tmp_path / "out.csv.sweep").exists()


def test_a_long_sweep_shows_its_best_too(sweep):
    scales = ",".join(map(str, [0.25, *range(2, 13)]))
    _, out, _ = sweep("--demand-scale", "2", "--demand-scales", scales)
    assert "11 worse, 1 better" in out
    marks = (
        "Worst scenarios, by unserved demand (10 of 11)",
        "x12",
        "Best",
        "x0.25",
        "multiplied by 2",
    )
    assert sorted(marks, key=out.index) == list(marks)


def test_the_table_keeps_names_as_text(sweep, tmp_path):
    (tmp_path / "plans.csv").write_text("scenario,link\nKöln;=1+1\x1b,ab\n", encoding="utf-8")
    sweep("--scenarios", "plans.csv", "--output", "out.csv")
    text = (tmp_path / "out.csv").read_text(encoding="utf-8")
    assert text.startswith("\ufeffscenario,")
    assert '\n"Köln;\'=1+1\\x1b",4,' in text


def test_json_is_strict_and_alone(sweep):
    code, out, _ = sweep("--demand-scales", "0.5,9", "--objective", "min-cost", "--json")
    rows = json.loads(out, parse_constant=pytest.fail)["rows"]
    assert code == 0
    assert [row["value"] for row in rows] == pytest.approx([14, 5.5, None])
    assert rows[2]["status"] == "infeasible"


def test_demand_files_are_read_like_the_inputs(sweep, tmp_path):
    for day, amount in (("tue", "1,5"), ("mon", "0,5")):
        (tmp_path / f"day-{day}.csv").write_text(f"source;target;demand\na;c;{amount}\n")
    _, out, _ = sweep("--demand-files", "day-*.csv", "--demand-scale", "2", "--json")
    assert [(row["scenario"], row["value"]) for row in json.loads(out)["rows"][1:]] == [
        ("day-mon.csv", pytest.approx(1)),
        ("day-tue.csv", pytest.approx(3)),
    ]


@pytest.mark.parametrize("command", ["sweep", "simulate", "plan"])
def test_a_warning_about_a_demand_file_is_in_the_report(mcflow, files, tmp_path, command):
    (tmp_path / "day.csv").write_text("source,target,demand,max_loss\na,c,1,5\n")
    code, _, err = mcflow(command, *files, "--demand-files", "day.csv", "--report", "page.html")
    assert (code, err.count("'max_loss' is not used")) == (0, 1)
    assert "may change the answer" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_an_output_that_fails_costs_neither_the_others_nor_the_work(sweep, tmp_path):
    code, out, err = sweep("--fail-each-link", "--output", "out.csv", "--report", "/dev/full")
    assert (code, len(table(tmp_path / "out.csv"))) == (2, 6)
    assert "3 worse" in out
    assert "No space left" in err
    assert (tmp_path / "out.csv.sweep").exists()


def test_names_stay_text(sweep, tmp_path):
    (tmp_path / "s.csv").write_text("scenario,link\n=1+1,ab\n[bold]x\x1b[2J,ac\n")
    _, out, _ = sweep("--scenarios", "s.csv", "--output", "out.csv")
    assert table(tmp_path / "out.csv")[1]["scenario"] == "'=1+1"
    assert r"[bold]x\x1b[2J" in out


def test_a_failing_scenario_is_a_warning(sweep):
    code, out, err = sweep("--fail-each-node", "--objective", "max-concurrent")
    assert code == 0
    assert "1 ended in an error" in out
    assert "warning: scenario 'fail node c': " in err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "there is no scenario"),
        (["--demand-scales", "1,x"], "takes numbers"),
        (["--demand-scales", "-1"], "the demand scale is -1"),
        (["--demand-files", "none*.csv"], "none*.csv"),
        (["--fail-each-link", "--output", "links.csv"], "it is one of the inputs"),
        (["--fail-each-link", "--folder", "links.csv"], "it is not a folder"),
        (["--fail-each-link", "--folder", "no/where"], "there is no folder"),
    ],
)
def test_bad_usage_gets_one_line(sweep, flags, message):
    code, out, err = sweep(*flags)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


# Runs the command in worker processes, where the failure of link ac takes forever.
STALLING = """
import time
from mcflow_core._cli.main import main
from mcflow_core._sweep import worker
from mcflow_core._workers import local

answer = worker.SweepJob.answer
worker.SweepJob.answer = lambda self, change: (
    time.sleep(600) if change.name.startswith("fail ac") else answer(self, change)
)
local._WORTH_PROCESSES = 0
if __name__ == "__main__":
    main()
"""


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("ending", ["Ctrl-C", "kill"])
@pytest.mark.slow
def test_a_stopped_sweep_leaves_no_worker_and_resumes(sweep, files, tmp_path, ending):
    (tmp_path / "stalling.py").write_text(STALLING)
    flags = ["--fail-each-link", "--pipeline", "paper", "--threads", "2", "--output"]
    saved = tmp_path / "out.csv.sweep/rows.jsonl"
    with subprocess.Popen(
        [sys.executable, "stalling.py", "sweep", *files, *flags, "out.csv"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        patience = time.monotonic() + 120
        while not (saved.exists() and saved.read_text().count("\n") == 4):
            if time.monotonic() > patience:
                process.kill()  # The rows are not coming: fail, and do not wait forever.
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.05)
        if ending == "Ctrl-C":
            os.killpg(process.pid, signal.SIGINT)
        else:
            process.kill()
        # The pipes close only when every worker has gone too.
        _, err = process.communicate(timeout=60)
    if ending == "Ctrl-C":
        assert process.returncode == 130
        assert "the same command resumes from out.csv.sweep" in err
        assert "Traceback" not in err
    assert not (tmp_path / "out.csv").exists()
    assert sweep(*flags, "out.csv", "--seed", "1")[0] == 2
    assert sweep(*flags, "out.csv")[0] == sweep(*flags, "whole.csv")[0] == 0
    assert table(tmp_path / "out.csv") == table(tmp_path / "whole.csv")
