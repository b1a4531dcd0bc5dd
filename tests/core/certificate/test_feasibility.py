"""The feasibility check adds up a valid flow, and names the fault in an invalid one."""

from math import inf, nan

import attrs
import pytest

import mcflow_core as mc
from mcflow_core._certificate import walks
from mcflow_core._certificate.feasibility import check_flow

AB, BC, AC, CB, SECOND_AB, CLOSED = range(6)
LINKS = [("a", "b", 3), ("b", "c", 3), ("a", "c", 9), ("c", "b", 3), ("a", "b", 1), ("a", "c", 0)]
PROBLEM = mc.Problem.from_edges(LINKS, [("a", "c", 5), ("c", "b")])
UNDIRECTED = attrs.evolve(PROBLEM, directed=False)


@pytest.fixture(autouse=True, params=[1, 1000], ids=["path by path", "all at once"])
def batch_size(request, monkeypatch):
    monkeypatch.setattr(walks, "_BATCH_LINKS", request.param)
    monkeypatch.setattr(walks, "_CHUNK_LINKS", 3 * request.param)


def check(rows, problem=PROBLEM, **goal):
    """Check paths given as (commodity, links, flow), and return the loads and commodity flows."""
    tally = check_flow(problem, mc.Goal(**goal), mc.Paths.from_rows(rows), threads=2)
    return tally.loads.tolist(), tally.flows.tolist()


def test_loads_and_flows_add_up_and_parallel_links_stay_apart():
    rows = [(0, [AB, BC], 2), (1, [CB], 3), (0, [SECOND_AB, BC], 0.5), (0, [AC], 1)]
    assert check(rows) == ([2, 2.5, 1, 3, 0.5, 0], [3.5, 3])
    assert check([]) == ([0] * 6, [0, 0])


def test_both_directions_of_an_undirected_link_share_it():
    assert check([(0, [AB, BC], 2), (1, [BC], 1)], UNDIRECTED)[0][BC] == 3
    with pytest.raises(mc.VerificationError, match=r"^overload: link 'e1' .* carries 4,"):
        check([(0, [AB, BC], 2), (1, [BC], 2)], UNDIRECTED)


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ((0, [], 1), "broken path: .*'k0'.* has no links"),
        ((0, [6], 1), "broken path: .* a link that does not exist"),
        ((0, [-1], 1), "broken path: .* a link that does not exist"),
        ((2, [AC], 1), "broken path: .* a commodity that does not exist"),
        ((0, [BC], 1), "broken path: .*'k0'.* is at 'a', but continues with link 'e1'"),
        ((0, [AB, AC], 1), "broken path: .*'k0'.* is at 'b', but continues with link 'e2'"),
        ((0, [AB], 1), "broken path: .*'k0'.* ends at 'b'"),
        ((0, [AC], -1), "invalid flow: .*'k0'.* carries -1"),
        ((0, [AC], nan), "invalid flow: .* carries nan"),
        ((0, [AC], inf), "invalid flow: .* carries inf"),
        ((0, [SECOND_AB, BC], 2), "overload: link 'e4' .* carries 2, above its capacity 1"),
        ((0, [CLOSED], 1e-30), "overload: link 'e5'"),
        ((0, [AC], 6), "demand exceeded: .*'k0'.* gets 6, above its demand 5"),
    ],
)
@pytest.mark.parametrize("problem", [PROBLEM, UNDIRECTED], ids=["directed", "undirected"])
def test_each_fault_is_named_with_its_commodity_or_link(problem, row, fault):
    with pytest.raises(mc.VerificationError, match=f"^{fault}"):
        check([(1, [CB], 1), row, (1, [CB], 1)], problem)


def test_a_directed_link_is_not_crossed_backwards():
    with pytest.raises(mc.VerificationError, match=r"^broken path: .* is at 'c'"):
        check([(1, [BC], 1)])


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"max_hops": [1, 1]}, "hop limit: .*'k0'.* has 2 links"),
        ({"no_transit": [True] * 3}, "no-transit node: .*'k0'.* passes through 'b'"),
    ],
)
def test_a_restriction_forbids_the_long_way_only(change, fault):
    problem = attrs.evolve(PROBLEM, **change)
    assert check([(1, [CB], 1), (0, [AC], 1)], problem)[1] == [1, 1]
    with pytest.raises(mc.VerificationError, match=f"^{fault}"):
        check([(1, [CB], 1), (0, [AB, BC], 1)], problem)


def test_whole_units_hold_for_each_path_and_not_only_in_sum():
    with pytest.raises(mc.VerificationError, match=r"^not integer: .* carries 0\.5"):
        check([(0, [AC], 0.5), (0, [AB, BC], 0.5)], integer=True)


def test_only_paths_with_flow_split_a_commodity():
    assert check([(0, [AC], 1), (0, [AB, BC], 0)], unsplittable=True)[1] == [1, 0]
    with pytest.raises(mc.VerificationError, match=r"^split flow: .*'k0'.* uses 2 paths"):
        check([(0, [AC], 1), (0, [AB, BC], 1)], unsplittable=True)


def test_demands_are_no_limit_under_max_concurrent():
    assert check([(0, [AC], 9)], objective="max-concurrent")[1] == [9, 0]


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_the_tolerance_is_relative(unit):
    problem = attrs.evolve(PROBLEM, capacities=PROBLEM.capacities * unit)
    check([(1, [CB], 3 * unit * (1 + 0.9e-9))], problem)
    with pytest.raises(mc.VerificationError, match=r"^overload"):
        check([(1, [CB], 3 * unit * (1 + 1.1e-9))], problem)


@pytest.mark.parametrize(
    "change",
    [{"offsets": [1, 1, 2]}, {"offsets": [0, 3, 2]}, {"offsets": [0, 2]}, {"commodities": [0]}],
)
def test_arrays_must_fit_together(change):
    paths = attrs.evolve(mc.Paths.from_rows([(0, [AC], 1), (1, [CB], 1)]), **change)
    with pytest.raises(mc.VerificationError, match="do not fit together"):
        check_flow(PROBLEM, mc.Goal(), paths)
