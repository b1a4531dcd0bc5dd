"""The example package, built and installed by pip, and run through its entry points."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "plugins" / "example"


@pytest.mark.slow
def test_the_example_installs_runs_and_passes_its_own_test(tmp_path):
    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    offline = ["--no-index", "--no-deps", "--no-build-isolation"]
    python("-m", "pip", "install", *offline, "--target", "site", EXAMPLE)
    command = "from mcflow_core._cli.main import main; main()"
    arguments = ["example:paper", "--pipeline", "very-thrifty", "--json", "--trace", "trace"]
    result = json.loads(python("-c", command, "solve", *arguments))
    assert (result["pipeline"]["choose"], result["value"]) == ("thrifty", 25)
    assert '"options": {"power": 2.0}' in (tmp_path / "trace").read_text()
    arguments = [EXAMPLE / "tests/diamond.max", "--format", "dimacs", "--with", "stopwatch"]
    assert "refined with stopwatch" in python("-c", command, "solve", *arguments)
    python("-m", "pytest", "-p", "no:cacheprovider", EXAMPLE / "tests")
