"""Read each of a solution's exports back, and describe problems so that they can be compared."""

import attrs
import numpy as np

import mcflow_core as mc


def read_back(solution, folder):
    """Return the problem that each kind of export gives, by the name of the export."""
    problem = solution.problem
    files = {"links": "links.csv", "commodities": "demands.csv", "nodes": "nodes.csv"}
    if problem.class_rules:
        files["classes"] = "classes.csv"
    if problem.supplies:
        files["supplies"] = "supplies.csv"
    frames = {table: solution.to_pandas(table) for table in files}
    paths = {table: folder / "tables" / name for table, name in files.items()}
    (folder / "tables").mkdir()
    for table, path in paths.items():
        solution.to_csv(path, table=table)
    solution.to_csv(folder / "network.csv")
    solution.save(folder / "result.json")
    solution.to_graphml(folder / "network.graphml")
    trips, rules = frames["commodities"], frames.get("classes")
    return {
        "result file": mc.load(folder / "result.json").problem,
        "folder": mc.read(folder / "tables"),
        "files": mc.read(
            folder / "network.csv",
            paths["commodities"],
            classes=paths.get("classes"),
            nodes=paths["nodes"],
        ),
        "GraphML": mc.read(
            folder / "network.graphml", paths["commodities"], classes=paths.get("classes")
        ),
        "pandas": mc.Problem.from_pandas(
            frames["links"], trips, classes=rules, nodes=frames["nodes"]
        ),
        "igraph": mc.Problem.from_igraph(solution.to_igraph(), trips, classes=rules),
        "networkx": mc.Problem.from_networkx(solution.to_networkx(), trips, classes=rules),
    }


def comparable_form(problem):
    """Return all data that can affect an answer, keyed by name so that order does not matter."""
    ids, nodes, count = problem.edge_ids, problem.nodes, len(problem.tails)
    fields = ("capacities", "costs", "upgrade_costs", "modules", "max_upgrades", "metrics")
    columns = [getattr(problem, field) for field in fields]
    links = np.column_stack([np.full(count, np.nan) if x is None else x for x in columns])
    # The rules on a link without capacity count once a plan builds it.
    layers = attrs.evolve(problem, capacities=np.ones(count)).layers
    rules = np.stack([layers.costs, layers.capacities, layers.usage], axis=2)[layers.of_class]
    limits = np.inf if problem.node_capacities is None else problem.node_capacities
    limits = np.where(problem.no_transit, 0, limits)
    classes = problem.classes or [None]
    supplies = problem.supplies or mc.Supplies(nodes=[], amounts=[])
    supplied = {row.class_name for row in problem.commodities if row.source is None}
    order = tuple if problem.directed else sorted
    return {
        "links": {
            edge.id: (*order([edge.source, edge.target]), str(row))
            for edge, row in zip(problem.edges, links.tolist(), strict=True)
        },
        "duplex": {frozenset([ids[a], ids[b]]) for a, b in problem.duplex_pairs},
        "commodities": list(problem.commodities),
        "rules": {
            (name, ids[link]): str(rules[classes.index(name), link].tolist())
            for name in {row.class_name for row in problem.commodities}
            for link in range(count)
        },
        "supplies": {
            (classes[class_index], nodes[node], amount)
            for node, amount, class_index in zip(*attrs.astuple(supplies), strict=True)
            if classes[class_index] in supplied
        },
        "nodes": dict(zip(nodes, limits.tolist(), strict=True)),
        "others": (
            problem.directed,
            problem._circuits,
            problem._srlgs,
            problem._upgrades_priced_per_unit,
        ),
    }
