"""Estimate the memory that a capacity plan takes, so that one too large is refused at the start.

Most of the memory goes to the joint search, in which several scenarios are optimized as one
problem. Its need is proportional to the total ``case_size`` of those scenarios. If they are too
large to start together, the search starts with the baseline (the unchanged problem) and is repeated
in rounds, each of which adds some scenarios.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.problem import Problem
from mcflow_core._output import counted, format_number
from mcflow_core._scenarios.scenario import Scenario

#: The largest total ``case_size`` that is added to the joint search in one round.
MAX_JOINING_SIZE = 2_000_000
# The bytes that the joint search takes for each unit of size, as measured on backbone networks.
_SEARCH_BYTES = 1_500
# The bytes that each commodity and each link of every scenario occupy until the plan is finished.
_COMMODITY_BYTES, _LINK_BYTES = 100, 80
# Below this need, it is not worth asking the operating system how much memory is free.
_NEGLIGIBLE_BYTES = 1e8
# The files in which Linux states a container's memory limit, under cgroups v2 and v1.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def case_size(commodities: int, links: int) -> float:
    """Return the size of the baseline or a scenario. Four links count as one commodity."""
    return commodities + links / 4


def search_bytes(size: float) -> float:
    """Return the memory that a joint search of this total size takes."""
    return _SEARCH_BYTES * size


def has_memory_for(needed: float) -> bool:
    return needed <= _NEGLIGIBLE_BYTES or needed <= free_bytes()


def check_memory(problem: Problem, scenarios: Sequence[Scenario]) -> None:
    """Raise ``InputError``, with advice, if the estimated need exceeds the free memory.

    The estimate covers the data of all scenarios, and a joint search as large as one round may add,
    or as the baseline if that is larger. Later rounds can need more.
    """
    # A scenario's ``demands`` is None, or a problem whose commodities replace the baseline's.
    total_commodities = len(problem.sources) + sum(
        len((scenario.demands or problem).sources) for scenario in scenarios
    )
    total_links = len(problem.tails) * (1 + len(scenarios))
    baseline_size = case_size(len(problem.sources), len(problem.tails))
    joint_size = max(
        baseline_size, min(MAX_JOINING_SIZE, case_size(total_commodities, total_links))
    )
    needed = (
        _COMMODITY_BYTES * total_commodities + _LINK_BYTES * total_links + search_bytes(joint_size)
    )
    if has_memory_for(needed):
        return
    advice = "merge or leave out the smallest demands"
    if scenarios:
        advice = (
            f"plan for fewer scenarios (simulate ranks them, and {keyword('scenarios')} takes a"
            f" table of the worst), {advice}"
        )
    raise InputError(
        f"a plan for {counted(len(problem.sources), 'commodity', 'commodities')} and"
        f" {counted(len(scenarios), 'scenario')} needs about {format_number(needed / 1e9, 2)} GB of"
        f" memory, but only {format_number(free_bytes() / 1e9, 2)} GB is free; {advice}, or use a"
        " machine with more memory"
    )


def free_bytes() -> float:
    """Return the memory that this process can still get, within its and its container's limits."""
    import psutil

    in_use = psutil.Process().memory_info()
    room_by_limit = [psutil.virtual_memory().available + psutil.swap_memory().free]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # Without a limit, the file is absent or says "max".
            room_by_limit.append(int(Path(path).read_text()) - in_use.rss)
    with suppress(ImportError):  # Windows has no such limits.
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            room_by_limit.append(limit - in_use.vms)  # This limit is on virtual memory.
    return max(0.0, float(min(room_by_limit)))
