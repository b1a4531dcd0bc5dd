"""Each way of counting, against a count with sets at every step."""

from collections import Counter

import pytest

import mcflow_core as mc
from mcflow_plugins.tableau import _overlaps
from tests.oracle import random_problem


def count(tableau, counted=None):
    links = {p: set(tableau.paths[p].tolist()) for p in tableau.live}
    links = {p: own if counted is None else own & counted for p, own in links.items()}
    return {p: sum(p == q or bool(links[p] & links[q]) for q in links) for p in links}


def scarce_links(tableau):
    claims, wanted = Counter(), Counter()
    for path in tableau.live:
        for link in tableau.paths[path].tolist():
            claims[tableau.paths.commodities[path], link] += tableau.amounts[path]
    for (commodity, link), amount in claims.items():
        wanted[link] += min(amount, tableau.demands_left[commodity])
    return {link for link in wanted if wanted[link] > tableau.capacities_left[link] + 1e-9}


EXPECTED = {
    "colors": lambda tableau, first: count(tableau),
    "static-colors": lambda tableau, first: first,
    "scarce-colors": lambda tableau, first: count(tableau, scarce_links(tableau)),
}


@pytest.mark.parametrize("plugin", EXPECTED)
@pytest.mark.parametrize("seed", range(4))
def test_counts_at_every_step(plugin, seed, monkeypatch):
    if seed >= 2:
        monkeypatch.setattr(_overlaps, "_COMPILE_FROM", 0)
    tableaux = []

    def any_path(tableau, context):
        tableaux.append(tableau)
        return context.rng.choice(tableau.live, 1)

    problem = random_problem(seed, nodes=14, links=60, commodities=30)
    mc.solve(problem, pipeline="paper", use={"tableau": plugin, "choose": any_path})
    assert len(tableaux) > 10
    first = count(tableaux[0])
    for tableau in tableaux:
        expected = EXPECTED[plugin](tableau, first)
        assert tableau.color_counts[tableau.live].tolist() == [expected[p] for p in tableau.live]


@pytest.mark.parametrize("plugin", EXPECTED)
@pytest.mark.parametrize("seed", range(4))
def test_counts_with_new_paths_partial_shipments_and_others_answering(plugin, seed):
    first, checked = {}, []

    class Meddler:
        @mc.hookimpl
        def mcflow_propose_paths(self, tableau):
            again = tableau.live[: 2 * (tableau.step % 4 == 1)]
            return [(tableau.paths.commodities[p], tableau.paths[p]) for p in again]

        @mc.hookimpl
        def mcflow_ship_amount(self, tableau, path):
            return tableau.amounts[path] / (1 + tableau.step % 2)

        @mc.hookimpl
        def mcflow_build_tableau(self, tableau):
            return [0] * len(tableau.paths) if tableau.step % 8 == 3 else None

        @mc.hookimpl(wrapper=True, specname="mcflow_build_tableau")
        def check_and_spoil(self, tableau):
            counts = yield
            if tableau.step % 8 != 3:
                first.update(count(tableau) | first)
                expected = EXPECTED[plugin](tableau, first)
                checked.append(all(counts[p] == expected[p] for p in tableau.live))
            return [2 * one for one in counts]

    problem = random_problem(seed, nodes=14, links=60, commodities=30)
    mc.solve(problem, pipeline="paper", use={"tableau": plugin}, plugins=[Meddler])
    assert len(checked) > 10
    assert all(checked)


@pytest.mark.parametrize("compile_from", [0, 10**9])
def test_more_paths_than_one_batch(compile_from, monkeypatch):
    monkeypatch.setattr(_overlaps, "_COMPILE_FROM", compile_from)
    links = [("a", "b", 1), ("b", "c", 1), ("c", "d", 1)]
    problem = mc.Problem.from_edges(links, [("a", "c"), ("b", "d"), ("c", "d")] * 210)
    counts = mc.explain(problem, pipeline="paper").pcbv
    assert list(counts.values()) == [420, 630, 420] * 210


def test_a_roomy_link_misleads_only_the_papers_count(cases):
    problem = mc.read(cases / "wide-link/links.csv", cases / "wide-link/demands.csv")
    assert mc.solve(problem, pipeline="paper", use={"tableau": "scarce-colors"}).value == 4
    for seed in range(10):
        assert (
            mc.solve(problem, pipeline="paper", use={"tie_break": "random"}, seed=seed).value == 3
        )
