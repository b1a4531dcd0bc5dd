"""Files from public collections are read with the right numbers of links and commodities.

The expected number of commodities is that of a file's entries, without its zeros and its diagonal.
"""

import json
from pathlib import Path

import pytest
import topohub

import mcflow_core as mc
from tests.core.readers.views import demands, links
from tests.oracle import optimum

TOPOHUB = Path(topohub.__file__).parent / "data"


@pytest.mark.parametrize("group", sorted(path.name for path in TOPOHUB.iterdir() if path.is_dir()))
@pytest.mark.slow
def test_every_topohub_topology_loads(group):
    paths = sorted((TOPOHUB / group).rglob("*.json"))
    assert paths
    for path in paths:
        document = json.loads(path.read_bytes())
        matrix = document["graph"].get("demands") or {}
        pairs = None if matrix else [[node["id"] for node in document["nodes"][:2]]]
        problem = mc.read(path, capacity=1, pairs=pairs)
        expected = [(str(edge["source"]), str(edge["target"]), 1) for edge in document["edges"]]
        assert links(problem) == expected, path
        assert problem.coordinates.tolist() == [node["pos"] for node in document["nodes"]], path
        if matrix:
            trips = [(s, t, amount) for s, row in matrix.items() for t, amount in row.items()]
            assert demands(problem) == [(s, t, amount) for s, t, amount in trips if amount], path


@pytest.mark.parametrize(
    ("name", "link_count", "commodity_count"),
    [
        ("tntp/Anaheim", 914, 1_406),
        ("tntp/BerlinCenter", 28_376, 49_688),
        ("tntp/ChicagoSketch", 2_950, 93_135),
        ("tntp/EMA", 258, 1_113),
        ("tntp/Philadelphia", 40_003, 1_149_795),
        ("tntp/SiouxFalls", 76, 528),
        ("tntp/Terrassa-Asym", 3_264, 2_215),
        ("tntp/munich", 1_872, 66_885),
        ("repetita/rf1239", 1_944, 95_750),
        ("repetita/rf6461", 744, 18_790),
    ],
)
def test_networks_with_a_file_of_demands(data, name, link_count, commodity_count):
    files = sorted(
        data.glob(f"{name}*"), key=lambda path: "demands" in path.name or "trips" in path.name
    )
    problem = mc.read(*files)
    assert (len(problem.edges), len(problem.commodities)) == (link_count, commodity_count)


def test_commalab_networks(data):
    paths = sorted(data.glob("commalab/*"))
    assert paths
    for path in paths:
        problem = mc.read(path)
        counts = len(problem.nodes), len(problem.edges), len(problem.commodities)
        assert counts == tuple(map(int, path.read_text().split()[:3]))


@pytest.mark.parametrize(
    ("name", "options", "link_count", "commodity_count"),
    [
        ("gmns/Sioux_Falls", {}, 76, 528),
        ("gmns/Two_Corridor", {}, 4, 1),
        ("node-link/B4.json", {"all_pairs": 1}, 38, 12 * 11),
        ("node-link/Kdl.json", {"all_pairs": 1}, 1_790, 567_762),
        ("zoo/KentmanJan2011.gml", {"all_pairs": 1}, 39, 38 * 37),
        ("zoo/Garr201201.graphml", {"all_pairs": 1, "default_capacity": 1e9}, 89, 61 * 60),
        ("zoo/Marwan.gml", {"all_pairs": 1, "default_capacity": 1e9}, 18, 16 * 15),
    ],
)
def test_networks_in_one_file_or_folder(data, name, options, link_count, commodity_count):
    problem = mc.read(data / name, **options)
    assert (len(problem.edges), len(problem.commodities)) == (link_count, commodity_count)


def test_sioux_falls_has_one_optimum_as_tntp_and_as_gmns(data):
    trips = data / "tntp/SiouxFalls_trips.tntp"
    for files in ([data / "tntp/SiouxFalls_net.tntp", trips], [data / "gmns/Sioux_Falls"]):
        solution = mc.solve(mc.read(*files), pipeline="direct", use={"refine": "lp"})
        assert solution.value == pytest.approx(261548.050592)


def test_a_zoo_network_has_one_optimum_as_gml_and_as_graphml(data):
    pairs = [(node, 37 - node) for node in range(10)]
    gml, graphml = (
        mc.read(data / f"zoo/KentmanJan2011.{suffix}", pairs=pairs) for suffix in ("gml", "graphml")
    )
    assert sorted(links(gml)) == sorted(links(graphml))
    assert optimum(gml) == pytest.approx(optimum(graphml))
