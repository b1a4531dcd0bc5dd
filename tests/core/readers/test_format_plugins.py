"""Third-party plugins can add input formats, and can wrap the hook that reads files."""

import json
from pathlib import Path

import attrs
import numpy as np
import pytest

import mcflow_core as mc
from mcflow_core._readers.format_plugins import built_in_formats
from tests.installs import install

__all__ = ["install"]

ARROWS = """
    from mcflow_core import Problem, hookimpl

    @hookimpl
    def mcflow_read(file, named):
        if named or " -> " in file.text:
            rows = [line.replace("->", "").split() for line in file.text.splitlines()]
            return Problem.from_edges([(a, b, float(c)) for a, b, c in rows], None)
"""


@pytest.fixture
def files(tmp_path):
    (tmp_path / "net.txt").write_text("a -> b 5\nb -> c 3\n")
    (tmp_path / "demands.csv").write_text("source,target,demand\nc,a,2\n")
    return tmp_path / "net.txt", tmp_path / "demands.csv"


def test_an_installed_format_is_read_only_when_named(install, mcflow, files):
    install("package", ARROWS, ["read.arrows"])
    assert mcflow("solve", *files).code == 2
    for naming in ("--format", "--with"):
        flags = [naming, "arrows", "--duplex", "--demand-scale", "2", "--json"]
        outcome = mcflow("solve", *files, *flags)
        assert (json.loads(outcome.out)["value"], outcome.err) == (3, "")
    assert "net.txt: arrows with 2 links" in mc.read(*files, format="arrows").notes
    assert "did you mean 'arrows'" in mcflow("solve", *files, "--format", "arows").err
    formats = json.loads(mcflow("plugins", "--json").out)["formats"]
    assert {entry["name"] for entry in formats} == {"arrows", *built_in_formats()}


def test_all_that_a_problem_holds_comes_through(files):
    given = attrs.evolve(
        mc.read("example:backbone", duplex=True),
        weights=range(1, 121),
        max_hops=[9] * 120,
        no_transit=[True] + [False] * 35,
        unit="Gbit/s",
        warnings=["odd"],
    )
    found = mc.read(files[0], format=lambda: given)
    for name in attrs.fields_dict(mc.Problem).keys() - {"notes", "warnings"}:
        assert np.array_equal(getattr(found, name), getattr(given, name)), name
    assert found.warnings == ("net.txt: odd",)


def refusing(file):
    raise file.error("no good", 2)


@pytest.mark.parametrize(
    ("format", "error", "message"),
    [
        (refusing, mc.InputError, r"net\.txt, line 2: no good"),
        (lambda: mc.Problem.from_edges([("a", "b", -1)], None), mc.InputError, r"net\.txt: .*-1"),
        (lambda: None, mc.InputError, r"net\.txt: the file is not in the format <lambda>"),
        (lambda: 1 // 0, mc.PluginError, r"stage read: .*net\.txt: ZeroDivisionError"),
        (lambda: [], mc.PluginError, "must return a Problem"),
    ],
)
def test_a_fault_names_the_file_or_the_plugin(files, format, error, message):
    with pytest.raises(error, match=message):
        mc.read(*files, format=format)


def test_a_wrapper_sees_the_built_in_formats_at_work():
    names = []

    @mc.hookimpl(wrapper=True)
    def mcflow_read(file):
        names.append(Path(file.name).name)
        return (yield)

    assert len(mc.read("example:paper", plugins=[mcflow_read]).tails) == 8
    assert names == ["links.csv", "demands.csv"]


def test_a_format_may_state_classes_supplies_and_node_capacities(write):
    chain = mc.read("example:supply-chain")

    class Chain:
        @mc.hookimpl
        def mcflow_read(self, file):
            return chain if file.text.startswith("chain") else None

    problem = mc.read(write("net", "chain"), plugins=[Chain()])
    mc.verify(mc.solve(chain, objective="min-cost"), problem)
    assert not problem.is_plain
