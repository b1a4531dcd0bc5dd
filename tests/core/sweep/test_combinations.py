"""What scenarios leave open: which links are opposites, and failures at other demands."""

import pytest

import mcflow_core as mc


def network(tmp_path, *links, header="id,source,target,capacity,cost,Circuit ID"):
    (tmp_path / "links.csv").write_text("\n".join([header, *links, ""]))
    (tmp_path / "demands.csv").write_text("source,target,demand\nb,a,1\n")
    return mc.read(tmp_path)


@pytest.mark.parametrize(
    ("links", "partner", "is_guess"),
    [
        (["p,a,b,9,1,x", "q,a,b,9,1,y", "r,b,a,9,1,y", "s,b,a,9,1,x"], "s", False),
        (["p,a,b,9,1,x", "q,a,b,5,1,y", "r,b,a,9,1,y", "s,b,a,5,1,x"], "s", False),
        (["p,a,b,9,1,", "q,a,b,5,1,y", "r,b,a,7,1,y", "s,b,a,3,1,"], "s", False),
        (["p,a,b,9,1,w", "q,a,b,5,1,x", "r,b,a,5,1,y", "s,b,a,9,1,z"], "s", False),
        (["p,a,b,9,1,", "q,a,b,5,1,", "r,b,a,5,2,", "s,b,a,9,3,"], "s", False),
        (["p,a,b,9,1,", "q,a,b,9,2,", "r,b,a,9,2,", "s,b,a,9,1,"], "s", False),
        (["p,a,b,9,1,", "q,a,b,5,1,", "q:back,b,a,9,1,", "p:back,b,a,5,1,"], "p:back", False),
        (["p,a,b,9,1,", "r,b,a,5,1,", "s,b,a,9,1,"], "s", False),
        (["p,a,b,9,1,", "q,a,b,9,1,", "r,b,a,9,1,", "s,b,a,9,1,"], "r", False),
        (["p,a,b,9,1,", "q,a,b,5,1,", "r,b,a,4,1,", "s,b,a,8,1,"], "r", True),
        (["p,a,b,9,1,", "q,a,b,9,2,", "r,b,a,9,3,", "s,b,a,9,4,"], "r", True),
        (["p,a,b,9,1,w", "q,a,b,9,1,x", "r,b,a,9,1,y", "s,b,a,9,1,x"], None, False),
    ],
)
def test_parallel_links_pair_by_circuit_and_then_by_capacity(tmp_path, links, partner, is_guess):
    problem = network(tmp_path, *links)
    result = mc.sweep(problem, [mc.Scenario("cut", fail_links=["p"])], both_directions=True)
    assert {problem.edge_ids[link] for link in result._links["cut"]} == {"p", partner or "p"}
    assert any("has to guess" in warning for warning in result.warnings) == is_guess
    assert any(
        "does not pair" in text and "are 'p' and 'r'" in text for text in result.warnings
    ) == (not partner)


@pytest.mark.parametrize("command", [mc.sweep, mc.simulate, mc.plan])
@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ({"fail_each_link": True, "demand_scales": [0.5, 2]}, "demand_scale=2"),
        ({"fail_each_node": True, "demand_scales": [1.5]}, "demand_scale=1.5"),
        ({"scenarios": [mc.Scenario("cut", capacities={"p": 0})], "demand_scales": [2]}, "=2"),
        ({"fail_each_link": True, "demand_files": ["demands.csv"]}, "`demand_scale`"),
        ({"fail_each_link": True, "demand_scales": [0.5]}, None),
        ({"demand_scales": [2]}, None),
        ({"scenarios": [mc.Scenario("both", fail_links=["p"], demand_scale=2)]}, None),
    ],
)
def test_failures_that_never_meet_the_growth_draw_a_warning(
    tmp_path, monkeypatch, command, arguments, advice
):
    monkeypatch.chdir(tmp_path)
    warnings = command(network(tmp_path, "p,b,a,9,1,", "q,b,a,9,1,"), **arguments).warnings
    assert [advice in text for text in warnings] == ([True] if advice else [])
