"""Every numeric column of a problem reaches the exports, the result file, ``verify`` and sweeps.

The tests loop over the columns listed in ``_model/columns.py``, so they cover a new one too.
"""

import attrs
import pytest

import mcflow_core as mc
from mcflow_core._model.columns import COMMODITY_COLUMNS, FLOW_COLUMNS, LINK_COLUMNS
from mcflow_core._scenarios.finder import Finder
from mcflow_core._settings.record import Settings
from mcflow_core._sweep.folder import fingerprint
from tests.core.results.read_back import read_back

COLUMNS = LINK_COLUMNS + COMMODITY_COLUMNS
LINK = {"source": "a", "target": "b", "capacity": 9}
COMMODITY = {"source": "a", "target": "b", "demand": 2}
BASE = mc.Problem.from_edges([LINK], [COMMODITY])

each_column = pytest.mark.parametrize(
    "column", FLOW_COLUMNS + COMMODITY_COLUMNS, ids=lambda column: column.key
)


def changed(column):
    """Return the problem ``BASE`` with the value 3 in this column."""
    if column in LINK_COLUMNS:
        return mc.Problem.from_edges([LINK | {column.key: 3}], [COMMODITY])
    return mc.Problem.from_edges([LINK], [COMMODITY | {column.key: 3}])


def test_every_array_of_numbers_is_listed_as_a_column():
    fields = attrs.fields_dict(mc.Problem)
    numbers = {name for name, field in fields.items() if "Floats" in field.type}
    numbers -= {
        "node_capacities",
        "coordinates",
        "max_latencies",
    }  # tests/core/tune covers the last.
    assert numbers == {column.field for column in COLUMNS}


@pytest.mark.parametrize("column", COLUMNS, ids=lambda column: column.key)
def test_a_column_reaches_every_export(column, tmp_path):
    for problem in read_back(mc.solve(changed(column)), tmp_path).values():
        assert getattr(problem, column.field).tolist() == [3]


@each_column
def test_a_column_reaches_the_records_and_the_result_file(column, tmp_path):
    mc.solve(changed(column)).save(tmp_path / "result.json")
    stored = mc.load(tmp_path / "result.json")
    (record,) = stored.edges if column in LINK_COLUMNS else stored.commodities
    assert getattr(record, column.key) == 3


@each_column
def test_verify_notices_a_column_that_differs_from_the_input(column):
    # Costs and weights are compared only under the settings that use them.
    settings_using = {
        "cost": [{"objective": "min-cost"}, {"cheapest": True}],
        "weight": [{}, {"objective": "max-min-fair"}],
    }
    for settings in settings_using.get(column.key, [{"objective": name} for name in mc.Objective]):
        with pytest.raises(mc.VerificationError, match=f"has {column.word} .* 3 in the input"):
            mc.verify(mc.solve(BASE, **settings), changed(column))


@each_column
def test_a_column_changes_the_fingerprint_of_a_sweep(column):
    assert fingerprint(changed(column), [], Settings()) != fingerprint(BASE, [], Settings())


@pytest.mark.parametrize("column", COMMODITY_COLUMNS, ids=lambda column: column.key)
def test_a_column_is_copied_from_a_scenarios_demands(column):
    change = Finder(BASE, False).change(mc.Scenario("other", demands=changed(column)))
    assert getattr(change.apply(BASE)[0], column.field) == [3]
