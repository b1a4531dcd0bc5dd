"""A real scheduler and two worker processes, started as docs/how-to/large-studies.md says."""

import os
import subprocess
import sys
import time

import pytest

import mcflow_core as mc
from mcflow_core._plan import search
from mcflow_plugins.refine import optimizer
from tests.oracle import random_problem

pytestmark = pytest.mark.slow

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")
psutil = pytest.importorskip("psutil")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def processes(tmp_path_factory):
    """The scheduler's file, and the processes: the scheduler first."""
    home = tmp_path_factory.mktemp("cluster")
    contact = home / "scheduler.json"
    worker = ["worker", "--no-nanny", "--nthreads", "1", "--local-directory", home]
    with (home / "log").open("w") as log:
        started = [
            subprocess.Popen(
                [sys.executable, "-m", "dask", *role, *LOOPBACK, "--scheduler-file", contact],
                stdout=log,
                stderr=log,
                cwd=home,
            )
            for role in (["scheduler", "--port", "0"], worker, worker)
        ]
    yield contact, started
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def client(processes):
    contact, started = processes
    while not contact.exists():
        assert started[0].poll() is None, (contact.parent / "log").read_text()
        time.sleep(0.1)
    with distributed.Client(scheduler_file=str(contact), set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        yield client


def studies(client):
    names = client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.worker_plugins))
    return [name for name in names if name.startswith("mcflow")]


def test_the_cluster_listens_on_loopback_only(client, processes):
    sockets = [s for one in processes[1] for s in psutil.Process(one.pid).net_connections()]
    assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


def test_a_pipeline_file_stays_on_the_client(client, small, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").write_text('extends = "paper"\n[use]\nchoose = "shortest"')
    request = {"fail_each_link": True, "pipeline": "mine.toml"}
    remote = mc.sweep(small, scheduler=client.scheduler.address, **request)
    assert remote.rows == mc.sweep(small, **request).rows
    assert {row.error for row in remote.rows} == {None}


def test_a_plugin_that_workers_lack_is_named(client, files, tmp_path):
    (tmp_path / "homemade.py").write_text(
        "from mcflow_core import hookimpl\n"
        "@hookimpl\ndef mcflow_choose_paths(tableau):\n    return tableau.live\n"
    )
    package = tmp_path / "homemade-1.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Name: homemade\nVersion: 1\n")
    (package / "entry_points.txt").write_text("[mcflow]\nhomemade = homemade\n")
    command = [sys.executable, "-c", "from mcflow_core._cli.main import main; main()", "sweep"]
    flags = ["--fail-each-link", "--pipeline", "paper", "--use", "choose=homemade"]
    run = subprocess.run(
        [*command, *files, *flags, "--scheduler", client.scheduler.address],
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 2
    assert "Traceback" not in run.stderr
    assert "'homemade', stage choose: it must be installed on the Dask worker tcp://" in run.stderr


def test_a_simulation_and_a_plan_run_on_the_workers_too(client, monkeypatch):
    monkeypatch.setattr(search, "MAX_JOINING_SIZE", 0)
    problem = mc.Problem.from_edges([("a", "b", 1), ("b", "c", 2), ("a", "c", 1)], [("a", "c", 3)])
    with distributed.get_task_stream(client) as tasks:
        rows = mc.simulate(problem, fail_each_link=True, scheduler=client).rows
        plan = mc.plan(problem, fail_each_link=True, scheduler=client)
    assert [row.peak_utilisation for row in rows] == [3, 3, 3, 3]
    # Either way must carry all 3 alone.
    assert plan.added == pytest.approx([2, 1, 2])
    assert len(tasks.data) > len(rows) - 1 + len(rows)


def test_no_study_stays_on_the_cluster(client, small):
    client.register_plugin(distributed.WorkerPlugin(), name="mcflow-sweep Client-killed 1")
    mc.sweep(small, demand_scales=[2], pipeline="paper", scheduler=client)
    assert studies(client) == []


@pytest.mark.parametrize("scheduler", ["", None, 4])
def test_what_is_no_scheduler_is_refused(small, scheduler):
    with pytest.raises(mc.InputError, match="an address or a Client"):
        mc.sweep(small, demand_scales=[2], scheduler=scheduler)


def test_killing_a_worker_midway_changes_nothing(client, processes, tmp_path):
    """Last, since the cluster is left with one worker."""
    problem = random_problem(2, nodes=10, links=40, commodities=12)
    busy = mc.solve(problem, pipeline="direct").loads.nonzero()[0]
    fatal, victim = busy[len(busy) // 2], tmp_path / "victim"

    def refine(problem, goal, start, context):
        """The optimizer, except that the first worker to take up one of the scenarios is killed."""
        if problem.capacities[fatal] == 0 and not victim.exists():
            victim.write_text(str(os.getpid()))
            psutil.Process().kill()
        return optimizer.mcflow_refine(problem, goal, start, context)

    request = {"fail_each_link": True, "fail_each_node": True, "pipeline": "direct"}
    remote = mc.sweep(problem, scheduler=client, use={"refine": refine}, **request)
    assert int(victim.read_text()) in [worker.pid for worker in processes[1][1:]]
    assert len(client.nthreads()) == 1
    assert remote.rows == mc.sweep(problem, **request).rows
    assert {row.error for row in remote.rows} == {None}


def test_a_closed_client_is_refused(small, client):
    closed = distributed.Client(client.scheduler.address, set_as_default=False)
    closed.close()
    with pytest.raises(mc.InputError, match="must be open"):
        mc.sweep(small, fail_each_link=True, scheduler=closed)


@pytest.fixture
def mortal_client():
    """One worker, which is restarted when it dies. Dask gives up on a task at the first death."""
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_only_the_scenario_that_kills_its_worker_is_an_error(mortal_client, small):
    def refine(problem, start):
        if problem.capacities[0] == 0:
            time.sleep(0.5)  # Until the worker holds others too.
            os._exit(9)
        return start

    request = {"fail_each_link": True, "pipeline": "direct", "use": {"refine": refine}}
    rows = mc.sweep(small, scheduler=mortal_client, **request).rows
    assert [row.scenario for row in rows if row.error] == ["fail ab (a to b)"]


def test_a_worker_that_dies_on_getting_the_study_ends_nothing(mortal_client, small, tmp_path):
    def die_once(dask_worker):
        async def deadly(**arguments):
            (tmp_path / "died").touch()
            os._exit(9)

        dask_worker.handlers["plugin-add"] = deadly

    mortal_client.run(die_once)
    result = mc.sweep(small, demand_scales=[0.5], pipeline="paper", scheduler=mortal_client)
    assert (tmp_path / "died").exists()
    assert result.rows[1].value == 3
