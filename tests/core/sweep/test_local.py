import importlib
import multiprocessing
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

import mcflow_core as mc
from mcflow_core._workers import local
from tests.oracle import random_problem

FATAL_PLUGIN = """
import os
import mcflow_core as mc

def refine(problem):
    if problem.capacities[2] == 0:
        os._exit(9)
    return mc.Routing()
"""


@pytest.fixture
def eager_processes(monkeypatch):
    monkeypatch.setattr(local, "_WORTH_PROCESSES", 0)


@pytest.mark.slow
def test_the_table_is_the_same_however_it_is_run(eager_processes):
    problem = random_problem(2, nodes=10, links=40, commodities=12)
    alone = mc.sweep(problem, fail_each_link=True, threads=1)
    assert mc.sweep(problem, fail_each_link=True, threads=4).rows == alone.rows
    workers = set()
    apart = mc.sweep(
        problem,
        fail_each_link=True,
        threads=2,
        scheduler="processes",
        progress=lambda *_: workers.update(multiprocessing.active_children()),
    )
    assert apart.rows == alone.rows
    assert [worker.exitcode for worker in workers] == [0, 0]


def test_windows_gets_no_more_workers_than_it_can_wait_for(monkeypatch, eager_processes):
    monkeypatch.setattr(local, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(local, "_in_processes", lambda study, changes, width: width)
    study = SimpleNamespace(seconds_each=1)
    assert local.answer_locally(study, range(200), cores=128, allow_processes=True) == 61


def test_a_small_sweep_starts_no_process(small):
    workers = []
    mc.sweep(
        small,
        fail_each_link=True,
        threads=2,
        scheduler="processes",
        pipeline="paper",
        progress=lambda *_: workers.extend(multiprocessing.active_children()),
    )
    assert workers == []


@pytest.mark.slow
def test_a_scenario_that_kills_its_process_is_a_row(small, tmp_path, monkeypatch, eager_processes):
    (tmp_path / "fatal_plugin.py").write_text(FATAL_PLUGIN)
    monkeypatch.syspath_prepend(tmp_path)
    result = mc.sweep(
        small,
        [mc.Scenario(link, fail_links=[link]) for link in ("ab", "bc")],
        threads=2,
        scheduler="processes",
        pipeline="direct",
        use={"refine": importlib.import_module("fatal_plugin").refine},
    )
    assert [row.status for row in result.rows] == ["feasible", "feasible", "error"]
    assert "the worker died" in result.rows[2].error


def test_ctrl_c_stops_the_solves_in_other_threads(small):
    started, ended = threading.Event(), []

    def refine(problem, context):
        if problem.capacities[0] == 0:
            started.set()
            while context.time_left:
                context.progress("busy")
            ended.append("at the time limit")
        elif problem.capacities[1] == 0:
            started.wait()
        return mc.Routing()

    def interrupt(row, done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mc.sweep(
            small,
            fail_each_link=True,
            threads=2,
            pipeline="direct",
            use={"refine": refine},
            time_limit=30,
            progress=interrupt,
        )
    assert ended == []


@pytest.mark.slow
def test_a_script_needs_no_main_guard(files, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sys, mcflow_core as mc, mcflow_core._workers.local as local\n"
        "local._WORTH_PROCESSES = 0\n"
        "print(mc.sweep(mc.read(*sys.argv[1:]), fail_each_link=True, threads=2, pipeline='paper'))"
    )
    run = subprocess.run([sys.executable, script, *files], capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("<Sweep: max-total, baseline and 5 more>\n", "")


@pytest.mark.slow
def test_a_script_without_a_main_guard_is_told_so(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import mcflow_core as mc\n"
        "from mcflow_core._workers import local\n"
        "local._WORTH_PROCESSES = 0\n"
        # The study is larger than a pipe's buffer.
        "problem = mc.Problem.from_edges([('a', 'b', 1)] * 9000, [('a', 'b', 1)])\n"
        "mc.sweep(problem, demand_scales=[2, 3], threads=2, scheduler='processes')\n"
    )
    ran = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=300)
    # Python's resource tracker is a process of its own, and may print a warning after the error.
    last_line = [line for line in ran.stderr.splitlines() if "resource_tracker" not in line][-1]
    assert "the worker processes die as they start" in last_line


def test_scaling_demands_that_have_no_limit_is_refused():
    with pytest.raises(mc.InputError, match="nothing to scale"):
        mc.sweep(mc.read("example:paper"), demand_scales=[2])
    with pytest.raises(mc.InputError, match="nothing to scale"):
        mc.read("example:paper", demand_scale=2)
    with pytest.raises(mc.InputError, match="nothing to scale"):
        mc.read("example:backbone", demand_scale=2, ignore_demands=True)
