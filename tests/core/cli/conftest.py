from typing import NamedTuple

import pytest

from mcflow_core._cli.main import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def mcflow(capsys, monkeypatch, tmp_path):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return Outcome(ending.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def files(tmp_path):
    """Write links and demands, given as rows with spaces between them."""

    def write(links, demands):
        for name, header, rows in (
            ("links.csv", "id,source,target,capacity,cost", links),
            ("demands.csv", "source,target,demand", demands),
        ):
            (tmp_path / name).write_text("\n".join([header, *rows.split(" ")]), encoding="utf-8")
        return "links.csv", "demands.csv"

    return write
