"""How much memory a plan will take, so that one that cannot fit is refused before it starts."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from mcflow_core._errors import InputError
from mcflow_core._keywords import keyword
from mcflow_core._model.problem import Problem
from mcflow_core._output import counted, format_number
from mcflow_core._scenarios.scenario import Scenario

#: The largest total size of the scenarios that are added to the joint search at once.
ROOM = 2_000_000
# The bytes for each unit of size in the joint search, as measured on backbone networks.
_SEARCH_BYTES = 1_500
# The bytes that every scenario keeps to the end, for each commodity and for each link.
_COMMODITY_BYTES, _LINK_BYTES = 100, 80
# A plan that needs less than this is not worth asking the system about.
_NEGLIGIBLE_BYTES = 1e8
# Where Linux tells a container its limit, under cgroups 2 and 1.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def size_of(commodities: int, links: int) -> float:
    """Return a scenario's size. In the search, four links weigh about as much as a commodity."""
    return commodities + links / 4


def search_bytes(size: float) -> float:
    return _SEARCH_BYTES * size


def has_memory_for(needed: float) -> bool:
    return needed <= _NEGLIGIBLE_BYTES or needed <= free_bytes()


def check_memory(problem: Problem, scenarios: Sequence[Scenario]) -> None:
    commodities = len(problem.sources) + sum(len((x.demands or problem).sources) for x in scenarios)
    links = len(problem.tails) * (1 + len(scenarios))
    baseline = size_of(len(problem.sources), len(problem.tails))
    searched = max(baseline, min(ROOM, size_of(commodities, links)))
    needed = _COMMODITY_BYTES * commodities + _LINK_BYTES * links + search_bytes(searched)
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
    """Return what this process can still take, within any limit on it or on its container."""
    import psutil

    own = psutil.Process().memory_info()
    free = [psutil.virtual_memory().available + psutil.swap_memory().free]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # Without a limit, the file is absent or says "max".
            free.append(int(Path(path).read_text()) - own.rss)
    with suppress(ImportError):  # Windows has no such limits.
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            free.append(limit - own.vms)
    return max(0.0, float(min(free)))
