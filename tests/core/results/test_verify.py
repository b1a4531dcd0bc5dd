"""``verify`` rejects a result with a false claim, or one about another problem, and says why."""

import math

import attrs
import pytest

import mcflow_core as mc
from tests.core.results.documents import change

pytestmark = pytest.mark.filterwarnings("error")
PATH = ("commodities", 0, "paths", 0)


@pytest.mark.parametrize(
    ("where", "value", "failure"),
    [
        ((*PATH, "flow"), 0.6, "overload: link 'ab'"),
        (("edges", 1, "capacity"), 0.9, "overload: link 'bc'"),
        ((*PATH, "flow"), -0.5, "invalid flow"),
        ((*PATH, "edges"), ["ab"], "broken path.*ends at 'b'"),
        ((*PATH, "edges"), ["bc", "ab"], "broken path"),
        ((*PATH, "edges"), [], "broken path"),
        ((*PATH, "edges"), ["ab", "tunnel"], "broken path.*'ac'.*'tunnel'"),
        (("no_transit",), ["b"], "no-transit node.*'b'"),
        (("commodities", 0, "max_hops"), 1, "hop limit"),
        (("commodities", 0, "demand"), 0.4, "demand exceeded"),
        (("integer",), True, "not integer"),
        (("edges", 0, "load"), 0.9, "false load.*'ab'"),
        (("commodities", 2, "flow"), 1, "false flow.*'cb'"),
        (("value",), 1.50001, "false value"),
        (("value",), None, "false value"),
        (("bound",), 1.4, "false bound"),
        (("edges", 0, "price"), 0.4, "false bound.*below its weight"),
        (("edges", 0, "price"), 0.6, "false bound.*the prices give 1.6"),
        (("edges", 0, "price"), -1, "false bound"),
        (("gap",), 0.1, "false gap"),
        (("status",), "infeasible", "false status"),
        (("heuristic_value",), 2, "false heuristic value"),
        (("heuristic_value",), -1, "false heuristic value.*below 0"),
        (("share_that_fits",), 0.5, "false share.*its status is optimal"),
        (("objective",), "min-cost", "unsolvable problem"),
    ],
)
def test_each_false_claim_is_named(minimal, stored, where, value, failure):
    change(minimal, where, value)
    with pytest.raises(mc.VerificationError, match="^" + failure):
        mc.verify(stored(minimal))


def test_only_the_papers_stages_have_a_heuristic_value(minimal, infeasible, stored):
    for document in (infeasible, minimal | {"pipeline": {"refine": "optimizer"}}):
        with pytest.raises(mc.VerificationError, match=r"false heuristic value.*paper's stages"):
            mc.verify(stored(document | {"heuristic_value": 1}))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"gap"', '"stopped": "bored", "gap"', "'stopped' must be one of"),
        ('"gap"', '"nodes": [{"id": "a"}, {"id": "a"}], "gap"', "node 'a' is listed twice"),
        ('"capacity"', '"capacity": 0, "capacity"', "'capacity' is given twice"),
    ],
)
def test_an_ambiguous_or_meaningless_file_counts_as_damaged(minimal, stored, old, new, message):
    path = stored(minimal)
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(mc.InputError, match=f"is damaged.*{message}"):
        mc.verify(path)


def test_labels_must_agree_with_the_input(minimal, stored):
    plain = mc.load(stored(minimal))

    def labelled(labels):
        return attrs.evolve(plain, problem=attrs.evolve(plain.problem, labels=labels))

    mc.verify(labelled("XYZ"), plain.problem)
    mc.verify(plain, labelled("XYZ").problem)
    for result, given in ((labelled("YXZ"), labelled("XYZ")), (labelled("bac"), plain)):
        with pytest.raises(mc.VerificationError, match="node 'a' is labelled"):
            mc.verify(result, given.problem)


def test_a_status_may_claim_no_more_than_the_gap_allows(minimal, stored):
    minimal["edges"][0]["price"] = 1
    minimal |= {"bound": 2, "gap": 0.25, "requested_gap": 0.1}
    for status in ("optimal", "within_gap"):
        with pytest.raises(mc.VerificationError, match="false status"):
            mc.verify(stored(minimal | {"status": status}))
    assert mc.verify(stored(minimal | {"status": "feasible"})).gap == 0.25
    del minimal["requested_gap"]
    assert mc.verify(stored(minimal | {"status": "within_gap"})).status == "within_gap"


@pytest.fixture
def infeasible(minimal):
    """The minimal result under min-cost with demands of 1, of which only half fits."""
    for commodity in minimal["commodities"]:
        commodity["demand"] = 1
    figures = {"value": None, "bound": None, "gap": None, "share_that_fits": 0.5}
    return minimal | {"objective": "min-cost", "status": "infeasible"} | figures


def test_infeasibility_needs_its_proof(infeasible, stored):
    assert mc.verify(stored(infeasible)).share_that_fits == 0.5
    with pytest.raises(mc.VerificationError, match="false share"):
        mc.verify(stored(infeasible | {"share_that_fits": 0.9}))
    for edge in infeasible["edges"]:
        edge["price"] = 0
    with pytest.raises(mc.VerificationError, match=r"false status.*'undecided'"):
        mc.verify(stored(infeasible))


@pytest.mark.parametrize("price", [1e308, 5e-324])
def test_overflow_and_underflow_prove_nothing(price):
    problem = mc.Problem.from_edges([("a", "b", 0.25), ("b", "c", 0.25)], [("a", "c", 1)])
    solved = mc.solve(problem, objective="max-concurrent", use={"refine": "lp"})
    nothing = {"paths": mc.Paths.from_rows([]), "loads": [0, 0], "flows": [0]}
    forged = attrs.evolve(solved, value=0, bound=0, gap=0, prices=[price, price], **nothing)
    with pytest.raises(mc.VerificationError, match="false bound"):
        mc.verify(forged)


@pytest.mark.parametrize(
    ("changes", "difference"),
    [
        ({"directed": False}, "directed only in the result"),
        ({"capacities": [1, 2, 1]}, "'bc'.*capacity 1 in the result, 2 in the input"),
        ({"demands": [math.inf, math.inf, 7]}, "'cb'.*demand inf in the result, 7"),
        ({"weights": [2, 1, 1]}, "weight"),
        ({"max_hops": [2, 2, 2]}, "hop limit inf in the result, 2"),
        ({"no_transit": [False, True, False]}, "'b' is no-transit only in the input"),
        ({"heads": [2, 2, 0]}, "where the input has link 'ab' .'a' to 'c'"),
        ({"nodes": "abd"}, "where the input has link 'bc' .'b' to 'd'"),
        ({"commodity_ids": ("x", "y", "z")}, "where the input has commodity 'x'"),
    ],
)
def test_a_result_about_another_problem_fails(minimal, stored, changes, difference):
    solution = mc.load(stored(minimal))
    mc.verify(solution, attrs.evolve(solution.problem, costs=[5, 5, 5]))
    with pytest.raises(mc.VerificationError, match="different problem.*" + difference):
        mc.verify(solution, attrs.evolve(solution.problem, **changes))


def test_a_result_that_leaves_out_a_link_fails(minimal, stored):
    edges = [(edge["source"], edge["target"], 1) for edge in minimal["edges"]]
    fuller = mc.Problem.from_edges([*edges, ("a", "c", 1)], [("a", "c")])
    with pytest.raises(
        mc.VerificationError, match="number of links is 3 in the result, 4 in the input"
    ):
        mc.verify(stored(minimal), fuller)
