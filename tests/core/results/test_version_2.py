"""Save, load and verify results with classes, supplies, node capacities, costs and fair levels."""

import json
from pathlib import Path

import attrs
import pytest

import mcflow_core as mc
from tests.core.results.documents import assert_survives_saving_and_pickling, change
from tests.oracle import least_cost, mixed_problem

pytestmark = pytest.mark.filterwarnings("error")
STORED = Path(__file__).parents[2] / "stored" / "v2"


@pytest.fixture
def chain():
    """A result worked out by hand. Tea is supplied at a and b, and t demands 10. Each link costs 1.

    a has a supply of 3, and ships it directly. b may send 2 directly, and 4 by way of h.
    """
    links = {"at": (3, 0), "bt": (2, 0), "bh": (4, 0), "ht": (4, 0), "ab": (0, 0)}
    paths = {("at",): 3, ("bt",): 2, ("bh", "ht"): 4}
    return {
        "format_version": 2,
        "objective": "max-total",
        "status": "optimal",
        "value": 9,
        "bound": 9,
        "gap": 0,
        "cheapest": True,
        "cost": 13,
        "cost_bound": 13,
        "directed": True,
        "nodes": [{"id": "a"}, {"id": "b"}, {"id": "h", "capacity": 4}, {"id": "t"}],
        "edges": [
            {"id": name, "source": name[0], "target": name[1], "capacity": 20, "cost": 1}
            | {"load": load, "price": price}
            for name, (load, price) in links.items()
        ],
        "commodities": [
            {"id": "k", "class": "tea", "source": None, "target": "t", "demand": 10, "flow": 9}
            | {"paths": [{"edges": list(edges), "flow": flow} for edges, flow in paths.items()]}
        ],
        "classes": ["tea"],
        "class_rules": [
            {"class": "tea", "link": "bt", "capacity": 2},
            {"class": "tea", "link": "ab", "capacity": 0},
        ],
        "supplies": [
            {"class": "tea", "node": "a", "supply": 3},
            {"class": "tea", "node": "b", "supply": 8},
        ],
        "limits": [
            {"class": "tea", "link": "bt", "load": 2, "price": 1},
            {"node": "h", "load": 4, "price": 1},
            {"class": "tea", "node": "a", "load": 3, "price": 1},
            {"class": "tea", "node": "b", "load": 6, "price": 0},
        ],
        # With these prices every path costs 2, so the bound is 9 * 2 - (2 * 1 + 3 * 1) = 13.
        "cost_prices": [{"limit": 0, "price": 1}, {"limit": 2, "price": 1}],
    }


@pytest.fixture
def fair():
    """A max-min fair result worked out by hand, with three demands of 4.

    Two of them share a link of capacity 4, and the third has a link of capacity 3 to itself.
    """
    return {
        "format_version": 2,
        "objective": "max-min-fair",
        "status": "optimal",
        "value": 0.5,
        "bound": 0.5,
        "gap": 0,
        "fairness_gap": 0,
        "directed": True,
        "edges": [
            {"id": "ab", "source": "a", "target": "b", "capacity": 4, "load": 4, "price": 0.125},
            {"id": "bc", "source": "b", "target": "c", "capacity": 3, "load": 3, "price": 0},
        ],
        "commodities": [
            {"id": name, "source": link[0], "target": link[1], "demand": 4, "flow": flow}
            | {"paths": [{"edges": [link], "flow": flow}]}
            for name, link, flow in (("x", "ab", 2), ("y", "ab", 2), ("z", "bc", 3))
        ],
        "levels": [
            {"share": 0.5, "commodities": ["x", "y"], "prices": [{"link": "ab", "price": 1}]},
            {"share": 0.75, "commodities": ["z"], "prices": [{"link": "bc", "price": 1}]},
        ],
    }


def test_the_results_written_by_hand_hold(chain, fair, stored):
    assert mc.verify(stored(chain)).cost == 13
    assert mc.verify(stored(fair)).status == "optimal"


PATHS = ("commodities", 0, "paths")


@pytest.mark.parametrize(
    ("where", "value", "failure"),
    [
        (("class_rules", 0, "capacity"), 1.9, "overload: class 'tea' on link 'bt'"),
        (("class_rules", 0, "usage"), 11, "overload: link 'bt'"),
        (("nodes", 2, "capacity"), 3.9, "overload: node 'h'"),
        (("supplies", 1, "supply"), 5.9, "overload: the supply of class 'tea' at 'b'"),
        ((*PATHS, 0, "edges"), ["ab", "bt"], "forbidden link.*'ab'"),
        ((*PATHS, 2, "edges"), ["ht"], "no supply.*'h'"),
        (("limits", 1, "load"), 3, "false load.*node 'h'"),
        (("limits", 0, "price"), 0.5, "false bound"),
        (("limits", 1, "price"), 0, "false bound"),
        (("limits", 2, "price"), 2, "false bound"),
        (("limits", 3, "price"), -1, "false bound"),
        (("nodes", 2, "capacity"), 5, "false bound"),
        (("supplies", 0, "supply"), 4, "false bound"),
        (("cost",), 12, "false cost:"),
        (("class_rules", 0, "cost"), 2, "false cost:"),
        (("cost_bound",), 13.1, "false cost bound"),
        (("cost_prices",), [], "false cost bound"),
        (("cost_prices", 0, "price"), 3, "false cost bound"),
        (("cost_prices", 0, "price"), -1, "false"),
    ],
)
def test_each_false_claim_about_limits_and_costs_is_named(chain, stored, where, value, failure):
    change(chain, where, value)
    with pytest.raises(mc.VerificationError, match="^" + failure):
        mc.verify(stored(chain))


def test_a_cost_that_is_not_proven_least_is_not_optimal(chain, stored):
    with pytest.raises(mc.VerificationError, match=r"^false status"):
        mc.verify(stored(chain | {"cost_prices": [], "cost_bound": 9}))


@pytest.mark.parametrize(
    ("where", "value", "failure"),
    [
        (("levels",), [], "false fairness"),
        (("levels", 0, "commodities"), ["x"], "false fairness"),
        (("levels", 0, "commodities"), ["x", "y", "z"], "false fairness"),
        (("levels", 1, "prices"), [], "false fairness"),
        (("levels", 1, "prices"), [{"link": "ab", "price": 1}], "false fairness"),
        (("levels", 1, "share"), 0.9, "false fairness"),
        (("levels", 1, "share"), -1, "false level"),
        (("edges", 1, "capacity"), 3.5, "false fairness"),
        (("shares",), [0.5, 0.9], "false share"),
    ],
)
def test_each_false_claim_about_levels_is_named(fair, stored, where, value, failure):
    change(fair, where, value)
    with pytest.raises(mc.VerificationError, match="^" + failure):
        mc.verify(stored(fair))


def test_filling_a_link_unevenly_is_not_fair_whatever_the_levels(fair, stored):
    fair["commodities"].append(fair["commodities"][2] | {"id": "w"})
    for commodity, flow in zip(fair["commodities"][2:], (2.5, 3.5), strict=True):
        commodity.update(flow=flow, paths=[{"edges": ["bc"], "flow": flow}])
    fair["edges"][1].update(capacity=6, load=6)
    first, second = fair["levels"]
    for share in (0.625, 0.75, 0.875):
        level = second | {"share": share, "commodities": ["z", "w"]}
        with pytest.raises(mc.VerificationError, match=r"^false fairness"):
            mc.verify(stored(fair | {"levels": [first, level]}))


@pytest.mark.parametrize(
    ("where", "value", "message"),
    [
        (("limits",), [], "'limits' has 0 items, and the problem 4 limits"),
        (("limits", 1, "node"), "t", r"limits\[1\] must be node 'h'"),
        (("supplies", 0, "class"), "jam", "there is no class 'jam'"),
        (("class_rules", 0, "link"), "xy", "there is no link 'xy'"),
        (("class_rules", 0, "usage"), -1, "usage"),
        (("cost_prices", 0, "limit"), 4, "there is no limit 4"),
    ],
)
def test_damage_is_named(chain, stored, where, value, message):
    change(chain, where, value)
    with pytest.raises(mc.InputError, match=message):
        mc.load(stored(chain))


@pytest.mark.parametrize(
    ("changes", "difference"),
    [
        ({"node_capacities": None}, "node 'h'"),
        ({"class_rules": None}, "class 'tea'"),
        ({"classes": ["jam"]}, "'jam'"),
        ({"supplies": mc.Supplies(nodes=[0, 1], amounts=[3, 9])}, "supply"),
    ],
)
def test_a_result_for_other_limits_is_for_another_problem(chain, stored, changes, difference):
    result = mc.load(stored(chain))
    mc.verify(result, result.problem)
    with pytest.raises(mc.VerificationError, match=f"^different problem.*{difference}"):
        mc.verify(result, attrs.evolve(result.problem, **changes))


@pytest.mark.parametrize(
    "settings", [{"cheapest": True}, *({"objective": name} for name in mc.Objective)], ids=str
)
@pytest.mark.parametrize("seed", range(8))
def test_a_solution_survives_saving_and_pickling(seed, settings, tmp_path):
    problem = mixed_problem(seed, settings.get("objective", "max-total"))
    solution = mc.solve(problem, **settings)
    assert_survives_saving_and_pickling(solution, problem, tmp_path / "r.json")


def test_only_what_a_reader_of_version_1_would_misread_is_version_2(tmp_path):
    def version(problem, **settings):
        mc.solve(problem, **settings).save(tmp_path / "r.json")
        return json.loads((tmp_path / "r.json").read_text())["format_version"]

    plain = mc.Problem.from_edges([("a", "b", 1)], [("a", "b", 2)])
    assert version(attrs.evolve(plain, classes=["x"], commodity_classes=[0]), cheapest=True) == 1
    assert version(plain, objective="max-min-fair") == 2
    assert version(attrs.evolve(plain, node_capacities=[1, 1])) == 2


def test_the_stored_files_open():
    cheapest, fair = (mc.verify(STORED / name) for name in ("cheapest.json", "fair.json"))
    assert cheapest.problem.classes == ("drinks", "snacks", "frozen")
    # Every supply is used in full.
    assert (cheapest.status, cheapest.value) == ("optimal", pytest.approx(330 + 130 + 190))
    assert cheapest.cost == pytest.approx(least_cost(cheapest.problem, "max-total", 650))
    assert fair.status == "optimal"
    assert [level.share for level in fair.levels] == pytest.approx(
        [330 / 390, 190 / 214.5, 130 / 143]
    )
