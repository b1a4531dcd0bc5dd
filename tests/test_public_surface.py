"""Everything that a release promises. Entries may be added here, but never changed or removed."""

import inspect
import json
import pkgutil
import re
import tomllib
from pathlib import Path

import attrs
import pytest

import mcflow_core as mc
from mcflow_core import testing
from mcflow_core._cli.main import build_command, main
from mcflow_core._plugin_host import hookspecs
from mcflow_core._solve.stages import size_limits

ROOT = Path(__file__).parents[1]

QUESTION = """integer=False, unsplittable=False, cheapest=False, max_hops=None, gap=0.0001,
    time_limit=None"""
GRAPH = (
    "commodities=None, *, capacity='capacity', cost=None, default_capacity=None, no_transit=(),"
    " classes=None, ignore=(), strict=False"
)
EXTRAS = "no_transit=(), classes=None, nodes=None"
FRAMES = "supplies=None, duplex=False, ignore=(), strict=False"
SCENARIOS = """problem, scenarios=(), *, demand_files=(), demand_scales=(), fail_each_link=False,
    fail_each_node=False, fail_each_srlg=False,
    both_directions=False, one_direction=False, scheduler='threads',
    threads=None, progress=None"""
FUNCTIONS = {
    mc.read: """network, demands=None, *, format=None, plugins=(), undirected=False, duplex=False,
        capacity=None, default_capacity=None, demand_scale=1.0, ignore_demands=False, pairs=None,
        all_pairs=None, columns=None, encoding=None, decimal=None, sheet=None, unit=None,
        classes=None, nodes=None, supplies=None, ignore=(), strict=False""",
    mc.solve: f"""problem, *, pipeline='auto', use=None, plugins=None, options=None,
        objective='max-total', {QUESTION}, threads=None, seed=0, warm_start=None,
        trace=None, progress=None""",
    mc.explain: f"""problem, *, pipeline='refined', use=None, plugins=None, options=None,
        {QUESTION}, threads=None, seed=0, trace=None, progress=None""",
    mc.compare: f"""problem, *, pipelines=(), use=None, plugins=None, options=None, seeds=5,
        seed=0, folder=None, scheduler=None,
        objective='max-total', {QUESTION}, threads=None, trace=None, progress=None""",
    mc.sweep: f"""{SCENARIOS}, folder=None, pipeline='auto', use=None, plugins=None, options=None,
        objective='max-total', {QUESTION}, seed=0, trace=None""",
    mc.simulate: f"{SCENARIOS}, gap=0.0001, time_limit=None",
    mc.plan: f"""{SCENARIOS}, module=None, max_utilisation=1.0, max_hops=None, gap=0.0001,
        time_limit=None, plugins=None, seed=0, trace=None,
        routing='best', growth=None, years=None, use=None, options=None""",
    mc.tune: f"""{SCENARIOS}, by='both', max_changes=None, max_utilisation=None, max_waypoints=1,
        max_stretch=None, gap=0.0001, time_limit=None, use=None, plugins=None, options=None,
        seed=0, trace=None""",
    mc.load: "path",
    mc.verify: "result, problem=None, *, max_hops=None",
    testing.check_plugin: "plugin, stage, options=None, *, exact=None, files=()",
    testing.sample_problems: "",
}
CLASSES = {
    mc.Problem: f"""nodes directed no_transit labels coordinates
        tails heads capacities costs edge_ids edges duplex_pairs unit
        upgrade_costs modules max_upgrades metrics latencies waypoints max_latencies
        sources targets demands weights max_hops commodity_ids commodities notes warnings
        node_capacities classes commodity_classes class_rules supplies is_plain layers limits
        from_edges(edges, commodities, *, directed=True, {EXTRAS})
        from_igraph(graph, {GRAPH}) from_networkx(graph, {GRAPH})
        from_pandas(edges, commodities, *, directed=True, columns=None, {EXTRAS}, {FRAMES})""",
    mc.Solution: """problem goal status value bound gap share_that_fits heuristic_value
        replaced_value plugins paths prices loads flows edges commodities
        limit_loads limit_prices cost cost_bound cost_prices levels fairness_gap
        seconds pipeline_name pipeline options seed mcflow_version stopped history warnings
        save(path) to_csv(path, *, table='links') to_graphml(path) report(path) plot(path=None)
        to_pandas(table='links') to_igraph() to_networkx()""",
    mc.Goal: "objective integer unsplittable gap cheapest",
    mc.ClassRules: "classes links costs capacities usage",
    mc.Supplies: "nodes amounts classes",
    mc.Layers: "of_class costs capacities usage",
    mc.Limits: "classes links nodes capacities",
    mc.Level: "share commodities prices",
    mc.Paths: "offsets edges commodities flows hops take(which) from_rows(rows)",
    mc.Routing: "paths prices cost_prices levels",
    mc.Pair: "node_count tails heads capacities source target",
    mc.MaxFlow: "flows source_side",
    mc.Tableau: """problem paths incidence capacities_left demands_left bottlenecks amounts
        color_counts live retired step goal colors(link) after(path, amount=None)""",
    mc.Context: """options log state rng threads time_left should_stop(within=0.0)
        warn(message) loading()
        progress(message, value=None, bound=None)""",
    mc.Progress: "seconds message value bound",
    mc.Scenario: """name fail_links fail_nodes capacities capacity_scales add_links
        demands demand_scale class_scales costs metrics""",
    mc.Sweep: "objective rows baseline ranked notes warnings save(path) report(path)",
    mc.SweepRow: """scenario value bound gap status change change_percent change_proven reused
        share_that_fits dropped_demand error demand unserved cost losers classes""",
    mc.Simulation: """problem loads utilisation peak_utilisation best_peak_utilisation
        best_peak_bound worst_loads worst_utilisation worst_scenarios rows notes warnings stopped
        save(path) to_csv(path) report(path)""",
    mc.Plan: """problem status cost bound gap claimed_bound requested_gap upgrades added upgraded
        left_out scenarios max_utilisation seconds stopped mcflow_version notes warnings
        not_counted routing metrics routers_peak schedule save(path) to_csv(path) report(path)""",
    mc.Tuning: """changes before after tuned peak_before peak_utilisation best_peak_bound
        worst_before worst_utilisation best_worst_bound max_utilisation seconds stopped notes
        warnings save(path) to_csv(path, *, table='links') report(path)""",
    mc.TuningTask: """cases partners max_metric max_waypoints max_changes max_utilisation bound gap
        latency_limits upgrades""",
    mc.TuningCase: "problem has_own_metric follows",
    mc.Upgrades: "installed of_link rates costs modules most spent",
    mc.Comparison: "rows optimum warnings save(path)",
    mc.Experiment: "rows ranking warnings save(path) to_pandas() plot(path=None)",
    mc.InputFile: "name data text error(cause, line=None)",
    mc.Explanation: "solution pairs paths steps cut_union ecbt ecbv prbt mecbv pcbv",
}
# Rows that the classes above hand out.
RECORDS = {
    mc.Edge: "id source target capacity cost",
    mc.Commodity: "id source target demand weight max_hops class_name",
    mc.EdgeResult: "id source target capacity cost load price",
    mc.CommodityResult: "id source target demand weight max_hops class_name flow paths",
    mc.SimulationRow: "scenario peak_utilisation peak_link overloaded demand cut_off classes",
    mc.UpgradeRow: "id source target added modules cost scenario",
    mc.ScheduleRow: "year id added cost",
    mc.TuningRow: "kind id source target old new worst_utilisation",
    mc.SetMetric: "link metric",
    mc.SetWaypoints: "commodity via",
    mc.LeftOutRow: "scenario cut_off share_that_fits",
    mc.PathResult: "edges nodes flow",
    mc.ComparisonRow: "name value share lowest highest runs seconds stopped rule_seconds replaced",
    mc.ExperimentRow: """input name seed value optimum share seconds rule_seconds stopped replaced
        error parameters""",
    mc.ExperimentRank: "name mean worst wins failures seconds rule_seconds stopped replaced",
    mc.PairFlow: "commodity source target value cut too_long",
    mc.ColoredPath: "color commodity nodes links cut_link flow bottleneck color_count",
    mc.Step: """bottlenecks color_counts tied path color_count amount capacities_left discards
        room proposed""",
}
ENUMERATIONS = {
    mc.Objective: """MAX_TOTAL=max-total MAX_CONCURRENT=max-concurrent MIN_COST=min-cost
        MAX_MIN_FAIR=max-min-fair""",
    mc.Status: """OPTIMAL=optimal WITHIN_GAP=within_gap FEASIBLE=feasible INFEASIBLE=infeasible
        UNDECIDED=undecided ERROR=error""",
}
ERRORS = {
    mc.McflowError: (Exception,),
    mc.InputError: (mc.McflowError, ValueError),
    mc.PluginError: (mc.McflowError,),
    mc.VerificationError: (mc.McflowError,),
    mc.Interrupted: (KeyboardInterrupt,),
}
HOOKS = {
    "max_flow": "mcflow_max_flow(pair, context)",
    "decompose": "mcflow_decompose(pair, flows, context)",
    "tableau": "mcflow_build_tableau(tableau, context)",
    "choose": "mcflow_choose_paths(tableau, context)",
    "tie_break": "mcflow_break_tie(tableau, candidates, context)",
    "refine": "mcflow_refine(problem, goal, start, context)",
    "propose": "mcflow_propose_paths(tableau, context)",
    "amount": "mcflow_ship_amount(tableau, path, context)",
    "plan": "mcflow_plan(problem, upgrades, start, gap, context)",
    "tune": "mcflow_tune(task, context)",
    "read": "mcflow_read(file, named)",
    None: "mcflow_shipped(tableau, path, amount, context)",
}
ENTRY_POINTS = {
    "mcflow": """max_flow.igraph max_flow.labeling
        decompose.shortest-first decompose.widest-first decompose.depth-first
        tableau.colors tableau.static-colors tableau.scarce-colors
        choose.fewest-colors choose.shortest choose.widest choose.least-displaced choose.priced
        choose.random tie_break.first tie_break.shortest tie_break.widest tie_break.random
        refine.optimizer refine.lp propose.none propose.planned tableau.uncounted choose.look-ahead
        choose.planned amount.all amount.planned read.csv read.xlsx read.gmns read.commalab read.gml
        read.graphml read.node-link read.repetita read.sndlib read.tntp read.mnetgen
        plan.optimizer tune.metrics tune.waypoints tune.both""",
    "mcflow.pipelines": "auto paper refined direct greedy",
}

INPUT = """network demands --demand-scale --ignore-demands --pair --all-pairs --undirected --duplex
    --capacity --default-capacity --format --column --encoding --decimal --sheet --unit
    --classes --nodes --supplies --ignore --strict"""
SETTINGS = """--objective --integer --unsplittable --max-hops --gap --time-limit --threads
    --pipeline --use --with --option --seed --trace --verbose -v --cheapest"""
STUDY = f"""{INPUT} --fail-each-link --fail-each-node --scenarios --both-directions --one-direction
    --demand-scales --demand-files --scheduler --output -o --report --json --fail-each-srlg"""
COMMANDS = {
    "solve": f"""{INPUT} {SETTINGS} --warm-start --json --output -o --output-links
        --output-commodities --output-paths --output-graphml --report --plot
        --output-classes --output-supplies --output-nodes""",
    "verify": f"result {INPUT} --max-hops --with --json",
    "report": "result --output -o",
    "explain": f"{INPUT} {SETTINGS} --limit --json",
    "compare": f"""{INPUT} {SETTINGS} --seeds --output -o --csv --json
        --inputs --scheduler --folder --plot""",
    "sweep": f"{STUDY} {SETTINGS} --folder",
    "simulate": f"{STUDY} --output-links --gap --time-limit --threads --with",
    "plan": f"""{STUDY} --output-links --module --max-utilisation --max-hops --gap --time-limit
        --threads --seed --with --trace --routing --growth --years --use --option --verbose -v""",
    "tune": f"""{STUDY} --output-links --output-commodities --by --max-changes --max-utilisation
        --max-waypoints --max-stretch --gap --time-limit --threads --seed --use --with --option
        --trace --verbose -v""",
    "plugins": "--json",
}

RESULT_FILE = {
    "file": """format_version objective integer unsplittable requested_gap status value bound gap
        share_that_fits heuristic_value seconds stopped pipeline_name pipeline directed
        options seed mcflow_version unit duplex_pairs plugins replaced_value
        cheapest cost cost_bound shares fairness_gap
        notes input_warnings warnings history no_transit nodes edges commodities default_costs""",
    "node": "id label x y",
    "edge": "id source target capacity cost load price",
    "commodity": "id source target demand weight max_hops flow paths",
    "path": "edges flow",
}
PLAN_JSON = """kind format_version status cost bound gap claimed_bound requested_gap max_utilisation
    module scenario_count seconds stopped mcflow_version directed unit upgrades left_out
    default_costs not_counted routing routers_peak"""
TUNING_JSON = """format_version unit peak_before peak_utilisation best_peak_bound worst_before
    worst_utilisation worst_scenario best_worst_bound max_utilisation cut_off seconds stopped
    metrics waypoints"""
SIMULATION_JSON = """format_version unit peak_utilisation peak_link best_peak_utilisation
    best_peak_bound cut_off worst_utilisation worst_scenario rows stopped"""
EVERY_EVENT = "event level seconds stage plugin"
EVENTS = {
    "solve_start": "objective nodes links commodities seed version",
    "proposal": "step first paths live",
    "amount": "step path amount room",
    "step_limit": "limit live",
    "replaced": "value start",
    "fallback": "limit",
    "solve_end": "status value bound gap stopped random",
    "stage_start": "options",
    "stage_end": "duration calls pairs cut_capacity paths shipments discards value bound deferred",
    "pair": "commodity value cut",
    "split": "commodity paths too_long",
    "color": "path commodity links flow bottleneck color_count",
    "counts": "step paths bottlenecks color_counts",
    "choice": "step live tied candidates",
    "tie": "step tied path",
    "ship": "step path commodity amount color_count capacities_left",
    "discard": "step path reason link",
    "progress": "message value bound",
    "warning": "message",
}


def words(text):
    """Split at white space, but keep a method with its arguments."""
    return set(re.findall(r"[^\s(]+(?:\((?:[^()]|\(\))*\))?", text))


def word_sets(table):
    return {name: words(text) for name, text in table.items()}


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [one.replace(annotation=one.empty) for one in parameters if one.name != "self"]
    return str(inspect.Signature(bare))[1:-1]


def members(cls):
    names = {*dir(cls), *attrs.fields_dict(cls)}
    return {name: getattr(cls, name, None) for name in names if not name.startswith("_")}


def test_exported_names():
    pinned = {one.__name__ for one in (*FUNCTIONS, *CLASSES, *RECORDS, *ENUMERATIONS, *ERRORS)}
    assert {*mc.__all__, *testing.__all__} == pinned | {"hookimpl", "__version__"}


@pytest.mark.parametrize("function", FUNCTIONS)
def test_functions(function):
    def split(text):
        """Keywords may come in any order."""
        positional, _, keywords = text.partition("*")
        return positional.split(), set(keywords.replace(",", " ").split())

    assert split(arguments(function)) == split(FUNCTIONS[function])


@pytest.mark.parametrize("enumeration", ENUMERATIONS)
def test_enumerations_pass_for_their_strings(enumeration):
    texts = dict(pair.split("=") for pair in ENUMERATIONS[enumeration].split())
    assert enumeration.__members__ == texts
    for name, text in texts.items():
        member = enumeration[name]
        for show in (str, repr, hash, json.dumps, "{:>20}".format):
            assert show(member) == show(text)


def test_the_version_is_that_of_the_project():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert mc.__version__ == project["version"]


@pytest.mark.parametrize("cls", CLASSES | RECORDS)
def test_classes(cls):
    found = {
        f"{name}({arguments(member)})" if callable(member) else name
        for name, member in members(cls).items()
    }
    assert found == words((CLASSES | RECORDS)[cls])


def test_errors():
    assert {error: error.__bases__ for error in ERRORS} == ERRORS
    assert vars(mc.PluginError("p", "s", "c")) == {"plugin": "p", "stage": "s", "cause": "c"}
    assert vars(mc.Interrupted("best")) == {"solution": "best"}


def test_hooks():
    found = {
        stage: f"{hook}({arguments(getattr(hookspecs, hook))})"
        for stage, hook in {**hookspecs.HOOK_OF_STAGE, None: hookspecs.SHIPPED}.items()
    }
    assert found == HOOKS


def test_built_in_plugins_and_pipelines():
    groups = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"]
    assert {group: set(names) for group, names in groups.items()} == word_sets(ENTRY_POINTS)


def test_commands():
    found = {
        name: {flag for parameter in command.params for flag in parameter.opts}
        for name, command in build_command().commands.items()
    }
    assert found == word_sets(COMMANDS)


def test_result_file(tmp_path):
    link = mc.Problem.from_edges([("a", "b", 1)], [("a", "b")])
    placed = attrs.evolve(link, labels=("A", "B"), coordinates=[(0, 0), (1, 1)])
    mc.solve(placed, pipeline="paper", max_hops=1).save(tmp_path / "result.json")
    file = json.loads((tmp_path / "result.json").read_text())
    node, edge, commodity = (file[key][0] for key in ("nodes", "edges", "commodities"))
    records = (file, node, edge, commodity, commodity["paths"][0])
    assert dict(zip(RESULT_FILE, map(set, records), strict=True)) == word_sets(RESULT_FILE)


@pytest.mark.parametrize(
    ("command", "fields"),
    [("plan", PLAN_JSON), ("simulate", SIMULATION_JSON), ("tune --max-changes 0", TUNING_JSON)],
)
def test_json_of_a_plan_a_simulation_and_a_tuning(command, fields, capsys):
    with pytest.raises(SystemExit):
        main([*command.split(), "example:backbone", "--json"])
    assert set(json.loads(capsys.readouterr().out)) == words(fields)


def test_trace_events(monkeypatch):
    def chatty(start, context):
        context.progress("half way", 1, 2)
        context.warn("careful")
        return start

    def once(tableau):
        return [] if tableau.step else [(0, [0])]

    events, found = [], {}
    too_many_paths = mc.Problem.from_edges([("a", "b", 1)] * 100, [("a", "b", 1)] * 50)
    for one in (mc.read("example:paper"), too_many_paths):
        mc.solve(one, use={"refine": chatty}, trace=events.append)
    monkeypatch.setattr(size_limits, "_BASE_STEP_LIMIT", 0)
    use = {"choose": lambda: None, "amount": lambda: 1e-3}
    mc.solve(
        mc.read("example:paper"),
        use=use | {"propose": once, "refine": lambda: mc.Routing()},
        trace=events.append,
    )
    for event in events:
        found.setdefault(event["event"], set()).update(event)
    assert found == {name: words(f"{EVERY_EVENT} {fields}") for name, fields in EVENTS.items()}


@pytest.mark.parametrize("event", EVENTS)
def test_every_field_of_an_event_is_in_its_row_of_the_manual(event):
    page = (ROOT / "docs" / "reference" / "events.md").read_text(encoding="utf-8")
    rows = " ".join(re.findall(rf"^\| `{event}` \|.*", page, re.M))
    assert words(EVENTS[event]) <= set(re.findall(r"`(\w+)`", rows))


def code_words(*pages):
    text = " ".join((ROOT / "docs/reference" / page).read_text(encoding="utf-8") for page in pages)
    return set(re.findall(r"\w+", " ".join(re.findall(r"`+([^`]+)`+", text))))


def test_every_public_name_is_in_the_manual():
    # The site lists their members from the docstrings, which test_help.py checks.
    assert {*mc.__all__, *testing.__all__} - code_words("api.md") == set()


def test_every_stored_field_is_in_the_manual():
    fields = words(" ".join([*RESULT_FILE.values(), PLAN_JSON, SIMULATION_JSON, TUNING_JSON]))
    assert fields - code_words("results.md", "outputs.md") == set()


@pytest.mark.parametrize(
    "name",
    [
        "_enums:Objective",
        "_enums:Status",
        "_model.arrays:Rows",
        "_model.classes:ClassRules",
        "_model.classes:Supplies",
        "_model.paths:Level",
        "_model.paths:Paths",
        "_model.problem:Problem",
        "_objectives.goal:Goal",
        "_solution:Solution",
    ],
)
def test_the_classes_that_users_pickles_name_stay_importable(name):
    assert inspect.isclass(pkgutil.resolve_name(f"mcflow_core.{name}"))
