"""A plan claims no more than it knows, and ``verify`` holds it to that."""

import json
from pathlib import Path

import pytest

import mcflow_core as mc

FAULTS = Path(__file__).parents[2] / "faults"
SNDLIB = """?SNDlib native format; type: network; version: 1.0
NODES (
 a ( 0 0 )
 b ( 1 0 )
)
LINKS (
 p ( a b ) 0 0 {routing} {setup} ( {modules} )
)
DEMANDS (
 d ( a b ) 1 10 UNLIMITED
)
"""


@pytest.mark.parametrize(
    ("fields", "left_out"),
    [
        ({}, []),
        ({"routing": 3}, ["routing costs"]),
        ({"setup": 3}, ["the charges in 'setup cost'"]),
        ({"modules": "10 10 40 30"}, ["other module sizes"]),
    ],
)
def test_the_headline_says_what_the_claim_leaves_out(mcflow, fields, left_out):
    text = SNDLIB.format(**{"routing": 0, "setup": 0, "modules": "10 10"} | fields)
    Path("net.txt").write_text(text)
    planned = mcflow("plan", "net.txt", "-o", "plan.json")
    assert bool(planned.err) == bool(left_out)
    for out in (planned.out, mcflow("verify", "plan.json").out):
        assert ("On that basis" in " ".join(out.split())) == bool(left_out)
        assert all(
            f"does not take {part} into account." in " ".join(out.split()) for part in left_out
        )
    assert json.loads(Path("plan.json").read_text())["not_counted"] == left_out
    assert list(mc.plan(mc.read("net.txt", default_capacity=0)).not_counted) == left_out


def test_a_tables_setup_and_routing_costs_are_named_too(tmp_path):
    links = tmp_path / "links.csv"
    links.write_text("from,to,capacity,cost,upgrade_cost,setup_cost\na,b,1,2,3,4\n")
    (tmp_path / "demands.csv").write_text("from,to,demand\na,b,2\n")
    assert mc.plan(mc.read(tmp_path)).not_counted == (
        "the charges in 'setup_cost'",
        "routing costs",
    )


def test_a_link_without_a_price_is_not_upgraded(ring):
    plan = mc.plan(ring(bc={"upgrade_cost": None}))
    assert [(row.id, row.cost) for row in plan.upgrades] == [("ac", 3)]
    assert "blank for 1 link, which will not be upgraded" in plan.warnings[0]


def test_an_infinite_price_alone_leaves_the_others_at_1(ring):
    blank = {"upgrade_cost": None}
    plan = mc.plan(ring(ac=blank, ab=blank, bc={"upgrade_cost": float("inf")}))
    assert [(row.id, row.cost) for row in plan.upgrades] == [("ac", 1)]


def test_an_earlier_plan_holds_unless_it_bought_a_link_without_a_price(ring):
    """mcflow 1.1 stored a blank upgrade cost as 1."""
    plan = mc.plan(ring())
    assert mc.verify(plan, ring(ab={"upgrade_cost": None})).cost == 1
    with pytest.raises(mc.VerificationError, match=r"link 'bc' .* has no upgrade_cost"):
        mc.verify(plan, ring(bc={"upgrade_cost": None}))


@pytest.mark.parametrize("most", [0.3, 1e10, 1e13 + 0.05, 1e17, 1e100])
@pytest.mark.parametrize("module", [1e-7, 0.001, 0.1])
def test_a_limit_of_very_many_modules_verifies(ring, most, module, tmp_path):
    problem = ring(bc={"module": module, "max_upgrade": most})
    mc.plan(problem).save(tmp_path / "plan.json")
    assert mc.verify(tmp_path / "plan.json", problem).cost == pytest.approx(3)


def test_load_opens_a_plan_and_a_warm_start_names_it(ring, tmp_path):
    mc.plan(ring()).save(tmp_path / "plan.json")
    assert mc.load(tmp_path / "plan.json").upgrades == mc.plan(ring()).upgrades
    with pytest.raises(mc.InputError, match="holds a plan, but a result is needed"):
        mc.solve(ring(), warm_start=tmp_path / "plan.json")


@pytest.mark.parametrize(
    ("needed_in", "names", "message"),
    [
        ("cut ab", ["cut ab", "cut cd"], None),
        (
            "baseline",
            ["cut ab", "cut cd"],
            "needed in 'baseline'; its paths and prices give 'cut ab'",
        ),
        ("cut ab", ["cut cd", "cut ab"], "needed in 'cut ab'; its paths and prices give 'cut cd'"),
        ("cut", ["cut", "cut"], "2 that are named 'cut'"),
    ],
)
def test_the_scenario_that_needs_an_upgrade_is_checked(needed_in, names, message, tmp_path):
    document = json.loads((FAULTS / "verify-plan-needed-in/plan.json").read_text())
    document["upgrades"][0]["scenario"] = needed_in
    for scenario, name in zip(document["scenarios"][1:], names, strict=True):
        scenario["name"] = name
    (path := tmp_path / "plan.json").write_text(json.dumps(document))
    if message is None:
        assert mc.verify(path).upgrades[0].scenario == needed_in
    else:
        with pytest.raises(mc.VerificationError, match=message):
            mc.verify(path)


def test_a_plugins_bound_is_dropped_where_there_are_no_modules(ring):
    class Boaster:
        @mc.hookimpl(wrapper=True)
        def mcflow_plan(self):
            return (yield)[0], 1.0

    assert mc.verify(mc.plan(ring(), plugins=[Boaster()])).claimed_bound is None
