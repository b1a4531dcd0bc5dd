"""The measurements. Each runs alone in a process, which prints its figures as one line of JSON."""

import hashlib
import json
import os
import resource
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import attrs
import numpy as np
from scipy.sparse.csgraph import dijkstra

import mcflow_core as mc
from tests.benchmarks import inputs, mcfcg
from tests.benchmarks import srte_ls as srte_ls_peer
from tests.benchmarks.arc_lp import arc_lp, with_fewest_hops
from tests.benchmarks.column_generation import column_generation, search_graph
from tests.benchmarks.lp_solvers import LOADERS, THREADS, new_highs
from tests.benchmarks.networks import backbone
from tests.benchmarks.plans import single_lp
from tests.benchmarks.successive_lps import fair_shares
from tests.benchmarks.supply_chains import supply_chain

DEFAULT_GAP = 1e-4
# A short call is repeated this often, but not once the repeats have taken this many seconds.
REPEATS, REPEAT_SECONDS = 5, 3
HEAVY_MODULES = {"numpy", "scipy", "igraph", "numba", "highspy", "structlog", "matplotlib"}


def fill_cache(case, limit):
    """No measurement: it has the kernels compiled, for the processes that follow."""
    rows = (
        "small-grid",
        "small-unlimited",
        "small-concurrent",
        "small-cost",
        "small-fair",
        "backbone",
    )
    for row in rows:
        small = inputs.GENERATED[row]
        for gap in (DEFAULT_GAP, 0):
            mc.solve(small.problem(), pipeline="direct", objective=small.objective, gap=gap)
    mc.solve(supply_chain(20, 20, 100, 600), objective="min-cost")
    return {}


def ours(case, limit, *, attempt=1, **settings):
    """One verified solve. ``attempt`` only tells the records of repeated runs apart."""
    solve = _warmed_up(case, limit, **settings)
    idle = _peak_bytes()
    problem = case.problem()
    with _killed_after(2 * limit + 60):
        notices = []
        seconds, solution = _timed(partial(solve, problem, progress=notices.append))
        if any("compiling" in notice.message for notice in notices):
            seconds, solution = _timed(partial(solve, problem))
    peak = _peak_bytes()
    _check(solution, case.low, case.high)
    paths = _arrays(solution.paths)
    digest = hashlib.sha256()
    for array in (*paths, solution.prices):
        digest.update(np.ascontiguousarray(array))
    return {
        "seconds": seconds,
        "stopped": solution.stopped is not None,
        "status": solution.status,
        "value": solution.value,
        "bound": solution.bound,
        "gap": solution.gap,
        "fairness_gap": solution.fairness_gap,
        "levels": len(solution.levels),
        "classes": len(problem.classes),
        "links": len(problem.tails),
        "commodities": len(problem.sources),
        "peak_bytes": peak,
        "idle_bytes": idle,
        "data_bytes": sum(array.nbytes for array in (*_arrays(problem), *paths)),
        "digest": digest.hexdigest(),
    }


def plan(case, limit, *, gap=DEFAULT_GAP):
    """One verified plan for every link's failure."""
    make = partial(mc.plan, fail_each_link=True, threads=THREADS, time_limit=limit, gap=gap)
    make(mc.read("example:backbone"))
    problem, notices = case.problem(), []
    with _killed_after(2 * limit + 60):
        seconds, found = _timed(partial(make, problem, progress=notices.append))
        if any("compiling" in notice.message for notice in notices):
            seconds, found = _timed(partial(make, problem))
    peak, verified = _peak_bytes(), mc.verify(found)
    return {
        "seconds": seconds,
        "stopped": found.stopped is not None,
        "value": verified.cost,
        "bound": verified.bound,
        "gap": verified.gap,
        "links": len(problem.tails),
        "commodities": len(problem.sources),
        "peak_bytes": peak,
    }


def simulate(case, limit, *, failures):
    """The routers' loads alone, with or without every link's failure."""
    problem = case.problem()
    run = partial(mc.simulate, problem, time_limit=0, threads=THREADS, scheduler="processes")
    run()
    with _killed_after(limit):
        seconds, _ = _timed(partial(run, fail_each_link=failures))
    return {"seconds": seconds, "links": len(problem.tails), "commodities": len(problem.sources)}


def tune(case, limit, *, watch=0, **settings):
    """One tuning with the defaults. ``watch`` is a peak for which to record the time as well."""
    problem, notices = case.problem(), []
    mc.tune(problem, by="waypoints", options={"tune": {"effort": 0.001}})  # This loads the code.
    with _killed_after(limit):
        seconds, found = _timed(partial(mc.tune, problem, progress=notices.append, **settings))
    reached = [x.seconds for x in notices if x.value is not None and x.value <= watch]
    return {
        "seconds": seconds,
        "seconds_to_peak": min(reached, default=None),
        "before": found.peak_before,
        "value": found.peak_utilisation,
        "bound": found.best_peak_bound,
        "changes": len(found.changes),
    }


def srte_ls(case, limit):
    return srte_ls_peer.solve(os.environ["SRTE_LS"], *case.files, limit)


def routed_plan(case, limit, *, routing):
    """The planner's workbook after three years of 30% growth, priced by its monthly leases."""
    lease = {"upgrade_cost": "Monthly Lease (USD)"}
    problem = mc.read(*case.files, duplex=True, demand_scale=2.197, columns=lease)
    mc.tune(problem, options={"tune": {"effort": 0.001}})  # This loads the code.
    make = partial(mc.plan, problem, module="100G", fail_each_link=True, threads=THREADS)
    with _killed_after(limit):
        seconds, found = _timed(partial(make, routing=routing))
    found = mc.verify(found)
    return {
        "seconds": seconds,
        "value": found.cost,
        "bound": found.bound,
        "peak": found.routers_peak,
    }


def peer(case, limit, *, solver):
    """A peer's solve. The LP is built and loaded before the clock starts."""
    problem = case.problem()
    if solver.startswith("mcfcg"):
        _, formulation, strategy = solver.split()
        options = "--formulation", formulation, "--strategy", strategy
        seconds, value = mcfcg.solve(os.environ["MCFCG"], problem, limit, *options)
        return {"seconds": seconds, "value": value}
    if solver != "pdlp":
        # The first model to run sets the size of HiGHS's thread pool for the process.
        new_highs(threads=THREADS).run()
    if solver == "columns":
        solve = partial(column_generation, problem, DEFAULT_GAP)
        seconds, value = _timed(_killed_after(limit)(solve))
    elif solver == "successive":
        seconds, shares = _timed(_killed_after(limit)(partial(fair_shares, problem)))
        value = shares.min()
    else:
        is_plan = case.objective == inputs.PLAN
        program = single_lp(problem) if is_plan else arc_lp(problem, case.objective)
        seconds, x = _timed(
            lambda run: _killed_after(limit)(run)(), partial(LOADERS[solver], program)
        )
        value = program.value(x)
    return {"seconds": seconds, "value": value, "peak_bytes": _peak_bytes()}


def dijkstra_pass(case, limit):
    """scipy's Dijkstra from every source, under random lengths."""
    problem = case.problem()
    lengths = np.random.default_rng(0).uniform(1, 2, len(problem.tails))
    graph, _, starts = search_graph(problem, lengths)
    origins = np.unique(starts)
    # In batches, since the table of all distances can take gigabytes.
    batches = np.array_split(origins, 1 + len(origins) * graph.shape[0] // 25_000_000)
    return {"seconds": _timed(lambda: [dijkstra(graph, indices=b).shape for b in batches])[0]}


def max_flows(case, limit):
    """igraph's maximum flow for each commodity, and nothing else."""
    import igraph

    problem = case.problem()
    ends = np.column_stack([problem.tails, problem.heads]).tolist()
    graph = igraph.Graph(len(problem.nodes), ends, directed=problem.directed)
    capacities = problem.capacities.tolist()
    pairs = np.column_stack([problem.sources, problem.targets]).tolist()
    return {"seconds": _timed(lambda: sum(graph.maxflow(*p, capacities).value for p in pairs))[0]}


def refusal(case, limit):
    """How long the paper's pipeline takes to turn down an input with too many paths."""
    problem = case.problem()

    def be_refused():
        try:
            mc.solve(problem, pipeline="paper")
        except mc.InputError as error:
            if "pipeline='direct'" not in str(error):
                raise
        else:
            raise RuntimeError("the input was not refused")

    seconds, _ = _timed(_killed_after(limit)(be_refused))
    return {"seconds": seconds, "commodities": len(problem.sources), "peak_bytes": _peak_bytes()}


def warm_start(case, limit, *, change):
    """A changed problem, solved from nothing and from the solution before the change."""
    solve = _warmed_up(case, limit)
    problem = case.problem()
    before = solve(problem)
    if change == "link":
        capacities = problem.capacities.copy()
        capacities[before.loads.argmax()] = 0
        changed = attrs.evolve(problem, capacities=capacities)
    else:
        factors = np.random.default_rng(0).choice([0.95, 1.05], len(problem.demands))
        changed = attrs.evolve(problem, demands=problem.demands * factors)
    cold_seconds, cold = _timed(partial(solve, changed))
    seconds, warm = _timed(partial(solve, changed, warm_start=before))
    _check(cold, 0, np.inf)
    _check(warm, cold.value * (1 - 1e-9), cold.bound * (1 + 1e-9))
    stopped = any(solution.stopped for solution in (before, cold, warm))
    return {"seconds": seconds, "cold_seconds": cold_seconds, "stopped": stopped}


def hops(case, limit):
    """Hops for each unit of flow: ours, and the fewest of any routing with the same value."""
    problem = case.problem()
    solution = _warmed_up(case, limit)(problem)
    _check(solution, case.low, case.high)
    program = with_fewest_hops(arc_lp(problem, case.objective), solution.value)
    with _killed_after(limit):
        on_arcs, served = np.split(LOADERS["ipm"](program)(), [program.arc_columns])
    return {
        "ours": solution.loads.sum() / solution.flows.sum(),
        "fewest": on_arcs.sum() / served.sum(),
    }


def command(case, limit):
    """The whole of ``mcflow solve`` with default options, once the compile cache is filled."""
    with tempfile.TemporaryDirectory() as folder:
        run = partial(_mcflow, ["solve", *case.arguments(folder)], limit)
        seconds, messages = _timed(run)
        return {"seconds": _timed(run)[0] if "compiling" in messages.lower() else seconds}


def start_up(case, limit):
    """The smallest command, and by turns the imports that it cannot do without."""
    imports = [sys.executable, "-c", "import scipy.sparse.csgraph, highspy"]
    calls = partial(_mcflow, ["solve", "example:paper"], limit), partial(subprocess.run, imports)
    ours, floor = np.median([[_timed(call)[0] for call in calls] for _ in range(3)], axis=0)
    return {"seconds": ours, "import_seconds": floor}


def first_runs(case, limit):
    """Commands in the order in which a new user runs them, starting with no compile cache."""
    figures = {}
    with tempfile.TemporaryDirectory() as folder:
        solve = ["solve", *case.arguments(folder)]
        new_user = _read_only_install(Path(folder))
        for name, arguments in {
            "help": ["--help"],
            "paper": ["solve", "example:paper"],
            "first": solve,
            "second": solve,
        }.items():
            started = time.perf_counter()
            messages = _mcflow(arguments, limit, **new_user)
            figures[name] = {
                "seconds": time.perf_counter() - started,
                "says_compiling": "compiling" in messages.lower(),
                "cached": len(list(Path(folder).rglob("*.nbc"))),
            }
    imports = _mcflow(["--help"], limit, PYTHONPROFILEIMPORTTIME="1")
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    return {**figures, "heavy_imports": sorted(loaded & HEAVY_MODULES)}


def _read_only_install(folder):
    """The environment for an empty home, and a copy of the plugins that can hold no cache."""
    copy = folder / "mcflow_plugins"
    original = Path(find_spec(copy.name).origin).parent
    shutil.copytree(original, copy, ignore=shutil.ignore_patterns("__pycache__"))
    # A file in the cache folder's place stops even root, which permissions would not.
    for package in copy.rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    paths = dict.fromkeys(("PYTHONPATH", "HOME", "XDG_CACHE_HOME"), str(folder))
    return paths | {"NUMBA_CACHE_DIR": ""}


def _mcflow(arguments, limit, **environment):
    """Run the installed command, and return what it wrote to stderr."""
    run = subprocess.run(
        [Path(sys.executable).with_name("mcflow"), *arguments],
        # An installed package has its bytecode, as do the libraries that we are compared with.
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment,
        capture_output=True,
        text=True,
        timeout=limit,
    )
    if run.returncode:
        raise RuntimeError(f"mcflow exited with {run.returncode}: {run.stderr.strip()}")
    return run.stderr


def _warmed_up(case, limit, **settings):
    """``solve`` with these settings, after a small problem has made it load its code."""
    settings = {"pipeline": "direct", "threads": THREADS, "objective": case.objective} | settings
    solve = partial(mc.solve, time_limit=limit, **settings)
    # Large enough for the optimizer to use its compiled kernels.
    problem = backbone(120, commodities=3_000, load=0.25 if case.objective == "min-cost" else 0.6)
    solve(problem, integer=False, unsplittable=False, time_limit=None)
    return solve


def _check(solution, low, high):
    """Raise unless the certificate holds and leaves room for an optimum from low to high."""
    verified = mc.verify(solution)
    least, most = sorted([verified.value, verified.bound])
    if not (least <= high and most >= low):
        raise RuntimeError(f"the optimum is in [{low}, {high}], not in [{least}, {most}]")


def _timed(call, prepare=None):
    """The median time of the call, and its last result. ``prepare`` makes its argument, untimed."""
    times = []
    while len(times) < REPEATS and sum(times) < REPEAT_SECONDS:
        result = arguments = None  # Two copies would count towards peak memory.
        arguments = [prepare()] if prepare else []
        started = time.perf_counter()
        result = call(*arguments)
        times.append(time.perf_counter() - started)
    return statistics.median(times), result


@contextmanager
def _killed_after(seconds):
    """An unhandled alarm ends the process, even inside a solver that ignores its own limit."""
    signal.setitimer(signal.ITIMER_REAL, seconds)
    yield
    signal.setitimer(signal.ITIMER_REAL, 0)


def _peak_bytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def _arrays(record):
    fields = attrs.astuple(record, recurse=False)
    return [field for field in fields if isinstance(field, np.ndarray)]


JOBS = (
    fill_cache,
    ours,
    plan,
    simulate,
    tune,
    srte_ls,
    routed_plan,
    peer,
    dijkstra_pass,
    max_flows,
    refusal,
    warm_start,
    hops,
    command,
    start_up,
    first_runs,
)

if __name__ == "__main__":
    request = json.loads(sys.argv[1])
    job = {job.__name__: job for job in JOBS}[request["job"]]
    case = inputs.find(request["row"], request["data"])
    try:
        print(json.dumps(job(case, request["limit"], **request["settings"])))
    except subprocess.TimeoutExpired:
        signal.raise_signal(signal.SIGALRM)
