import re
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
        out, err = capsys.readouterr()
        # Whichever test first needs a kernel gets this notice, so no test may depend on it.
        err = re.sub(r".*compiling .*, which later runs need not do.*\n", "", err)
        return Outcome(ending.value.code or 0, out, err)

    return run
