import attrs
import numpy as np
import pytest

import mcflow_core as mc
from mcflow_core._report import layout


def network(count, links, **fields):
    tails, heads = zip(*links, strict=True)
    return mc.Problem(
        nodes=range(count),
        tails=tails,
        heads=heads,
        capacities=np.ones(len(links)),
        sources=[],
        targets=[],
        **fields,
    )


def test_longitudes_are_half_as_wide_at_sixty_degrees_north():
    problem = network(2, [(0, 1)], coordinates=[(10, 59), (12, 61)])
    assert layout.lay_out(problem).points == pytest.approx(np.array([(0, 0), (0.5, 1)]))


def test_a_node_without_coordinates_lies_between_its_neighbours():
    places = [(0, 0), (np.nan, np.nan), (1000, 1000), (np.nan, np.nan)]
    result = layout.lay_out(network(4, [(0, 1), (1, 2)], coordinates=places))
    assert result.guessed.tolist() == [False, True, False, True]
    assert result.points[1] == pytest.approx(result.points[[0, 2]].mean(axis=0), abs=0.1)
    assert np.isfinite(result.points).all()


@pytest.mark.parametrize("places", [[(5, 5)] * 3, [(1, 2), *[(np.nan, np.nan)] * 2]])
def test_coordinates_that_place_nothing_are_not_used(places):
    result = layout.lay_out(network(3, [(0, 1), (1, 2)], coordinates=places))
    assert "schematic" in result.caption
    assert len(np.unique(result.points, axis=0)) == 3


@pytest.mark.parametrize("side", [8, 40])
def test_a_grid_unfolds_the_same_way_every_time(side):
    cells = np.arange(side**2).reshape(side, side)
    links = [
        pair for way in (cells, cells.T) for pair in zip(way[:-1].flat, way[1:].flat, strict=True)
    ]
    problem = network(side**2 + 3, links)
    points = layout.lay_out(problem).points
    lengths = np.linalg.norm(points[problem.tails] - points[problem.heads], axis=1)
    assert lengths.mean() < 0.1 * 16 / side
    assert np.linalg.norm(points[0] - points[side**2 - 1]) > 0.5
    assert (layout.lay_out(problem).points == points).all()


def test_links_between_the_same_nodes_get_lanes_of_their_own():
    problem = network(2, [(0, 1), (1, 0), (0, 1), (1, 1), (1, 1)])
    assert layout.lane_offsets(problem).tolist() == [0.5, 0.5, 1.5, 0, 1]
    assert layout.lane_offsets(attrs.evolve(problem, directed=False)).tolist() == [-1, 0, 1, 0, 1]
    opposite = network(2, [(0, 1), (1, 0)], directed=False)
    assert layout.lane_offsets(opposite).tolist() == [-0.5, -0.5]


def test_a_name_goes_opposite_the_links():
    points = np.array([(0, 0), (1, 0), (0, 1)], dtype=float)
    sides = layout.label_angles(network(3, [(0, 1), (2, 0)]), points)
    assert np.degrees(sides).round() % 360 == pytest.approx([225, 0, 90])
