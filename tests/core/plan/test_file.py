"""The plan file keeps the whole plan, and ``verify`` refuses every false claim in it."""

import json
from pathlib import Path

import attrs
import pytest

import mcflow_core as mc

STORED = Path(__file__).parents[2] / "stored" / "plan-v1" / "plan.json"


@pytest.fixture
def problem(ring):
    return ring(6, ("cd", 1, 1), ab={"module": 2, "max_upgrade": 4})


@pytest.fixture
def document(problem, tmp_path):
    mc.plan(problem, fail_each_link=True).save(tmp_path / "plan.json")
    return json.loads((tmp_path / "plan.json").read_text())


def verified(document, folder, *problem):
    (folder / "edited.json").write_text(json.dumps(document, sort_keys=True))
    return mc.verify(folder / "edited.json", *problem)


def test_it_opens_whatever_the_order_of_its_fields(document, problem, tmp_path):
    # Without a-c, b-c needs 1 more; without b-c, a-c needs 2 more at 3.
    plan = verified(document, tmp_path, problem)
    assert (plan.status, plan.cost, len(plan.scenarios)) == ("optimal", pytest.approx(7), 4)


def cheaper(document):
    document["upgrades"][0] |= {"added": 1.0, "cost": 3.0}
    document["cost"] = document["bound"] = 4.0


def without_the_flow_that_needs_it(document):
    for scenario in document["scenarios"][2:4]:
        scenario["routes"] = scenario["flows"] = []
    document["upgrades"].pop(0)


def without_prices(document):
    for scenario in document["scenarios"]:
        scenario["prices"] = []


def upgrade(name, added):
    return lambda document: document["upgrades"].append({"id": name, "added": added})


@pytest.mark.parametrize(
    ("forge", "message"),
    [
        (cheaper, "overload: link 'ac' .* carries 6, above the 5"),
        (without_the_flow_that_needs_it, "unserved demand"),
        (without_prices, "false bound"),
        (lambda file: file.update(cost=6.0), "false cost"),
        (lambda file: file.update(status="infeasible"), "false status"),
        (lambda file: file.update(max_utilisation=0.5), "overload"),
        (lambda file: file.update(claimed_bound=8.0), "false claimed bound"),
        (lambda file: file["upgrades"][0].update(cost=1.0), r"false cost of upgrades\[0\]"),
        (lambda file: file["upgrades"][0].update(scenario="none"), "false scenario"),
        (lambda file: file["scenarios"].pop(), "false scenario_count"),
        (lambda file: file["scenarios"][2]["links"][0].update(id="ac"), "overload"),
        (lambda file: file["left_out"].append({}), "false number of left_out"),
        (lambda file: file["routes"][0].append(0), "broken path"),
        (lambda file: file["edges"][0].update(upgrade_cost=1), "false cost"),
        (upgrade("ab", 1), "not in whole modules"),
        (upgrade("ab", 6), "beyond what may be added"),
        (upgrade("cd", -1), "beyond what may be added"),
    ],
)
def test_a_forged_plan_is_refused(document, forge, message, tmp_path):
    forge(document)
    with pytest.raises(mc.VerificationError, match=message):
        verified(document, tmp_path)


def test_a_plan_in_memory_is_checked_too(problem):
    plan = mc.plan(problem, fail_each_link=True)
    with pytest.raises(mc.VerificationError, match="overload"):
        mc.verify(attrs.evolve(plan, added=plan.added / 2))
    with pytest.raises(mc.VerificationError, match="unserved demand"):
        mc.verify(attrs.evolve(plan, problem=attrs.evolve(problem, demands=[7])))


@pytest.mark.parametrize("field", ["capacities", "upgrade_costs", "max_upgrades", "modules"])
def test_a_plan_for_another_problem_is_refused(document, problem, field, tmp_path):
    with pytest.raises(mc.VerificationError, match="different problem"):
        verified(document, tmp_path, attrs.evolve(problem, **{field: [8, 8, 8, 8]}))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda file: file.update(format_version=3), "upgrade mcflow"),
        (lambda file: file["scenarios"].pop(0), "must be the baseline"),
        (lambda file: file["scenarios"][1].update(routes=[99], flows=[1]), r"scenarios\[1\]"),
        (lambda file: file["scenarios"][1].update(flows="x"), "'flows' must be a list"),
        (lambda file: file["scenarios"][1].update(demand_scale=-1), "'demand_scale' must be"),
        (lambda file: file["upgrades"][0].update(id="nope"), "there is no id 'nope'"),
        (lambda file: file["routes"].append([]), "a route is"),
        (lambda file: file["edges"][0].update(module=-1), "module is -1"),
    ],
)
def test_a_damaged_file_says_what_is_wrong(document, damage, message, tmp_path):
    damage(document)
    with pytest.raises(mc.InputError, match=message):
        verified(document, tmp_path)


def test_the_stored_plan_opens_whole(tmp_path):
    """The stored plan has duplex links, and scenarios of every kind."""
    plan = mc.verify(STORED)
    plan.save(tmp_path / "again.json")
    stored, again = (json.loads(path.read_text()) for path in (STORED, tmp_path / "again.json"))
    figures = ("cost", "bound", "gap")
    assert [again[key] for key in figures] == pytest.approx([stored[key] for key in figures])
    for scenario in again["scenarios"]:  # A new link's cost and metric were not stored then.
        for link in scenario.get("new_links", ()):
            assert (link.pop("cost"), link.pop("metric")) == (None, None)
    assert all(again[key] == stored[key] for key in stored if key not in figures)
    assert [row.scenario for row in plan.left_out] == ["fire", "flood"]
    plan.report(tmp_path / "report.html")
