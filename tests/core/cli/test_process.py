"""Run the command in its own process: signals, pipes, limits, encodings and imports."""

import json
import os
import subprocess
import sys

import pytest

import mcflow_core as mc

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits"),
]
SOLVE = ("solve", "example:paper", "--pipeline", "paper")


@pytest.fixture
def run(tmp_path):
    """A function that runs the command in a subprocess, after the Python code in ``before``."""

    def run(*arguments, before="", env=None, **streams):
        code = f"{before}\nfrom mcflow_core._cli.main import main\nmain()"
        return subprocess.run(
            [sys.executable, "-c", code, *arguments],
            cwd=tmp_path,
            env=os.environ | (env or {}),
            text=True,
            check=False,
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams,
        )

    return run


@pytest.fixture
def install_rule(tmp_path):
    """A function that installs the choice rule ``mine``, which runs the given statement first."""

    def install(statement):
        (tmp_path / "my_rule.py").write_text(
            "import signal\nfrom mcflow_core import hookimpl\n"
            "@hookimpl\ndef mcflow_choose_paths(tableau):\n"
            f"    {statement}\n    return tableau.live[:1]\n"
        )
        info = tmp_path / "my_rule-1.dist-info"
        info.mkdir()
        (info / "METADATA").write_text("Name: my-rule\nVersion: 1\n")
        (info / "entry_points.txt").write_text("[mcflow]\nmine = my_rule\n")

    return install


def test_ctrl_c_writes_the_best_flow_so_far(run, install_rule, tmp_path):
    install_rule("signal.raise_signal(signal.SIGINT)")
    done = run(*SOLVE, "--use", "choose=mine", "--output", "r.json")
    assert done.returncode == 130
    assert "Traceback" not in done.stderr
    assert "stopped by Ctrl-C" in done.stdout
    solution = mc.verify(tmp_path / "r.json")
    assert (solution.stopped, solution.value) == ("interrupted", 5)


def test_a_plugins_traceback_shows_only_when_verbose(run, install_rule):
    install_rule("1 / 0")
    quiet, verbose = (run(*SOLVE, "--use", "choose=mine", *more) for more in ((), ["-v"]))
    assert (quiet.returncode, verbose.returncode) == (2, 2)
    assert quiet.stderr.startswith("error: plugin 'mine', stage choose")
    assert quiet.stderr.count("\n") == 1
    assert 'my_rule.py", line 5' in verbose.stderr


def test_closed_pipes_change_neither_files_nor_exit_code(run, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = run(*SOLVE, "-v", "--output", "r.json", stdout=writer, stderr=writer)
    os.close(writer)
    assert done.returncode == 0
    assert mc.verify(tmp_path / "r.json").value == 25


def file_size_limit(size):
    """Return code that makes writes beyond this size fail, as on a full disk."""
    return f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({size}, {size}))"


def test_a_full_disk_harms_no_file_and_loses_no_other_output(run, tmp_path):
    (tmp_path / "r.json").write_text("earlier")
    outputs = ("--output", "r.json", "--output-links", "links.csv", "--json")
    done = run(*SOLVE, *outputs, before=file_size_limit(1000), env={"PYTHONDONTWRITEBYTECODE": "1"})
    assert (done.returncode, done.stderr) == (2, "error: cannot write r.json: File too large\n")
    assert json.loads(done.stdout)["value"] == 25
    assert (tmp_path / "r.json").read_text() == "earlier"
    assert {path.name for path in tmp_path.iterdir()} == {"r.json", "links.csv"}


def test_a_full_disk_behind_stdout_gives_one_line_of_error(run, tmp_path):
    with (tmp_path / "out").open("w") as out:
        done = run("--version", before=file_size_limit(0), stdout=out)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)


def test_an_ascii_terminal_gets_escapes(run, files):
    inputs = files("Łódź-東京,a,b,1,1", "a,b,2")
    done = run("solve", *inputs, "--pipeline", "paper", env={"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0
    assert r"\u0141\xf3d\u017a" in done.stdout


def test_help_loads_nothing_heavy(run):
    listing = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    done = run("solve", "--help", before=listing)
    assert done.returncode == 0
    heavy = {"numpy", "scipy", "igraph", "numba", "highspy", "structlog", "pandas", "matplotlib"}
    assert "typer" in done.stderr.split()
    assert not heavy & set(done.stderr.split())


@pytest.mark.parametrize("has_other_plugins", [False, True])
def test_igraph_loads_matplotlib_only_if_another_package_might_draw(
    run, install_rule, has_other_plugins
):
    if has_other_plugins:
        install_rule("pass")
    report = "import atexit, sys; atexit.register(lambda: print('matplotlib' in sys.modules))"
    assert run(*SOLVE, before=report).stdout.split()[-1] == str(has_other_plugins)
