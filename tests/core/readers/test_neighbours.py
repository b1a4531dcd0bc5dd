"""The other sheets and files beside a network are applied, or else they get a warning."""

import pytest

import mcflow_core as mc
from tests.core.readers.views import warnings
from tests.core.readers.workbooks import saved, workbook

LANES = ["Lane,From,To,Capacity", "pd,p,d,99", "dt,d,t,99", "pt,p,t,99"]
COSTS = ["Lane,Cost", "pd,1", "dt,1", "pt,9"]
PLANTS = ["Plant,Capacity", "p,10"]
CUSTOMERS = ["Customer,Demand", "t,5"]


@pytest.fixture(params=["folder", "workbook"])
def read_tables(request, write):
    """Return a function that reads the four usual tables, and any others that it is given."""

    def read(options=None, **others):
        tables = {"links": LANES, "Rates": COSTS, "Plants": PLANTS, "Customers": CUSTOMERS} | others
        if request.param == "workbook":
            sheets = {title: [line.split(",") for line in lines] for title, lines in tables.items()}
            return mc.read(write("book.xlsx", saved(workbook(**sheets))), **options or {})
        for title, lines in tables.items():
            write(f"plan/{title}.csv", "\n".join([*lines, ""]))
        return mc.read("plan", **options or {})

    return read


def least_cost(problem):
    return pytest.approx(mc.solve(problem, objective="min-cost").value)


def test_plants_customers_and_rates_may_each_have_a_table(read_tables):
    problem = read_tables()
    assert (least_cost(problem), problem.supplies.amounts.tolist()) == (10, [10])
    assert problem.warnings == ()


def test_rates_per_kilometre_use_the_lengths_of_the_links(read_tables):
    lanes = [f"{line},{km}" for line, km in zip(LANES, ["Length (km)", 2, 3, 10], strict=True)]
    rates = ["Lane,Cost (EUR/km)", "pt,1", "pd,4", "dt,1"]
    assert read_tables(links=lanes, Rates=rates).costs.tolist() == [8, 3, 10]


def test_a_table_of_depots_limits_them_unless_it_is_ignored(read_tables):
    depots = ["Depot,Capacity", "d,4"]
    assert least_cost(read_tables(Depots=depots)) == 4 * 2 + 9
    assert least_cost(read_tables({"ignore": "Depots", "strict": True}, Depots=depots)) == 10


def test_class_rules_are_found_under_any_title(read_tables):
    problem = read_tables(
        Plants=["Plant,Product,Supply", "p,oil,10"],
        Customers=["Customer,Product,Demand", "t,oil,5"],
        Tariffs=["Product,Link,Cost", "oil,pd,20"],
    )
    assert (least_cost(problem), problem.warnings) == (45, ())


def test_a_table_of_ducts_is_added_to_the_links(read_tables):
    problem = read_tables(Routes=["Duct,Lane", "north,pd", "north,pt", "south,dt"])
    rows = mc.sweep(problem, fail_each_srlg=True).rows[1:]
    assert {row.scenario: row.unserved for row in rows} == {
        "fail SRLG north": 5,
        "fail SRLG south": 0,
    }


@pytest.mark.parametrize(
    "lines",
    [
        ["Standort,Grenze", "d,4"],
        ["Lane,Reason", "pd,roadworks"],
        ["Lane,Cost", "pd,7"],
        ["Lane,Metric", "pd,7", "pd,8"],
        ["Depot,Capacity", "d,4", "d,5"],
    ],
)
def test_a_table_about_the_network_that_cannot_be_applied_is_a_warning(read_tables, lines):
    problem = read_tables(Xtra=lines, Zinfo=["Author,Version", "us,3"])
    assert "may change the answer: 'Xtra" in warnings(problem)
    assert "Zinfo" not in warnings(problem)
    assert least_cost(problem) == 10


def test_two_tables_for_the_same_customers_are_refused(read_tables):
    with pytest.raises(mc.InputError, match="could hold the demand of the same nodes"):
        read_tables(Forecast=["Customer,Demand", "t,7"])


def test_the_exports_of_an_earlier_run_are_left_alone(mcflow, write):
    for name, lines in {"links": LANES, "plants": PLANTS, "customers": CUSTOMERS}.items():
        write(f"{name}.csv", "\n".join([*lines, ""]))
    tables = ("links", "paths", "nodes", "supplies", "classes")
    mcflow(
        "solve", ".", *(text for name in tables for text in (f"--output-{name}", f"my {name}.csv"))
    )
    assert mc.read(".", strict=True).demands.tolist() == [5]


def test_the_supplies_may_be_given_as_a_file(mcflow, write):
    tables = {"a": LANES, "b": CUSTOMERS, "c": ["Plant,Capacity", "p,3"]}
    links, demands, supplies = (write(name, "\n".join(lines)) for name, lines in tables.items())
    assert mcflow("solve", links, demands, "--supplies", supplies).out.startswith("Total flow 3:")


def test_a_node_serves_its_own_demand_first(read_tables):
    problem = read_tables(Customers=["Customer,Demand", "t,5", "p,7"])
    assert (problem.supplies.amounts.tolist(), problem.demands.tolist()) == ([3], [5])
    assert "scales only the part" in warnings(mc.sweep(problem, demand_scales=[2]))


def test_a_node_that_is_listed_twice_is_a_warning(read, write):
    nodes = write("nodes", "id,no_transit\nd,yes\nd,yes\n")
    problem = read("\n".join(LANES), "from,to\np,t\n", nodes=nodes)
    assert "each has several: 'd'" in warnings(problem)
