"""Runs each measurement in a child process, and keeps the records."""

import json
import os
import signal
import subprocess
import sys
from fnmatch import fnmatch
from pathlib import Path

from tests.benchmarks.tables import finished, has_figures, was_cut_short

ROOT = Path(__file__).parents[2]
# How far a peer's value may be from our proven range. PDLP's flows may break the constraints.
PEER_ERROR = {
    "simplex": 1e-6,
    "ipm": 1e-6,
    "columns": 1e-4,
    "pdlp": 1e-2,
    "mcfcg": 2e-4,
    "successive": 1e-6,
}
# In seconds. Under a shorter limit, one slow repeat could stop a peer that is mostly faster.
SHORTEST_LIMIT = 1


class Runner:
    """A record is a job's figures, or has ``timed_out`` or ``error``. None means not run."""

    def __init__(self, options):
        self.options = options
        self._records = {}
        #: What went wrong, a line each.
        self.faults = []
        self._has_compiled = False
        for side in ("peers",) if options.redo_ours else ("peers", "ours"):
            for record in self._stored(side):
                self._records[_key(record)] = record

    def rows(self, public, generated=()):
        """The chosen rows: public ones, or their generated stand-ins without a data folder."""
        return self.chosen(public if self.options.data else generated)

    def chosen(self, rows):
        patterns = self.options.rows
        return [row for row in rows if any(fnmatch(row, pattern) for pattern in patterns)]

    def measure(self, job, row, *, limit=None, **settings):
        request = {
            "job": job,
            "row": row,
            "settings": settings,
            "limit": limit or self.options.our_limit,
        }
        record = self._records.get(_key(request))
        side = "peers" if job in ("peer", "srte_ls") else "ours"
        is_left_out = self.options.ours_only if side == "peers" else self.options.peers_only
        if settings.get("solver", "").startswith("mcfcg") and not self.options.mcfcg:
            is_left_out = True
        if job == "srte_ls" and not self.options.srte_ls:
            is_left_out = True
        if not (self.options.tabulate or is_left_out or _settles(record, request)):
            if side == "ours" and not self._has_compiled:
                # Compiling would count towards the first measurement's memory.
                self._run(request | {"job": "fill_cache", "settings": {}})
                self._has_compiled = True
            record = self._records[_key(request)] = request | self._run(request)
            self._store(side, record)
        if record and "error" in record:
            self.faults.append(f"{_describe(record)}: {record['error']}")
        return record

    def race(self, row, solvers, ours):
        """Each peer's record by name. With --stop-slower, none runs longer than an earlier one."""
        records, limit = {}, self.options.peer_limit
        for solver in solvers:
            record = records[solver] = self.measure("peer", row, solver=solver, limit=limit)
            if finished(record) and self.options.stop_slower:
                limit = min(limit, max(record["seconds"], SHORTEST_LIMIT))
            if finished(record) and has_figures(ours):
                low, high = sorted([ours["value"], ours["bound"]])
                value, error = record["value"], PEER_ERROR[solver.split()[0]]
                if not low * (1 - error) <= value <= high * (1 + error):
                    self.faults.append(f"{solver} on {row}: {value} is not in [{low}, {high}]")
        return records

    def _stored(self, side):
        path = self.options.results and self.options.results / f"{side}.jsonl"
        return map(json.loads, path.read_text().splitlines()) if path and path.exists() else ()

    def _store(self, side, record):
        if self.options.results:
            self.options.results.mkdir(parents=True, exist_ok=True)
            with (self.options.results / f"{side}.jsonl").open("a") as file:
                print(json.dumps(record), file=file)

    def _run(self, request):
        print(_describe(request), end=": ", file=sys.stderr, flush=True)
        data = self.options.data and str(self.options.data.resolve())
        binaries = {"MCFCG": self.options.mcfcg, "SRTE_LS": self.options.srte_ls}
        binary = {name: str(path.resolve()) for name, path in binaries.items() if path}
        child = subprocess.run(
            [sys.executable, "-m", "tests.benchmarks.jobs", json.dumps(request | {"data": data})],
            cwd=ROOT,
            env=os.environ | binary,
            capture_output=True,
            text=True,
        )
        if child.returncode == 0:
            figures = json.loads(child.stdout.splitlines()[-1])
        elif child.returncode == -signal.SIGALRM:
            figures = {"timed_out": True, "seconds": request["limit"]}
        else:
            figures = {"error": [f"exit code {child.returncode}", *child.stderr.splitlines()][-1]}
        shown = ("seconds", "gap", "timed_out", "error")
        print({name: figures[name] for name in shown if name in figures}, file=sys.stderr)
        return figures


def _settles(record, request):
    """Whether a stored record makes it needless to run the request."""
    if record is None or "error" in record:
        return False
    return not was_cut_short(record) or record["limit"] >= request["limit"]


def _key(request):
    return json.dumps([request["job"], request["row"], request["settings"]], sort_keys=True)


def _describe(request):
    settings = (f"{name}={value}" for name, value in request["settings"].items())
    return " ".join([request["job"], request["row"], *settings])
