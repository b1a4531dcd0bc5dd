"""The examples in the docstrings run, and give the output that they show."""

import doctest
import importlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MODULES_WITH_EXAMPLES = [
    ".".join(file.relative_to(folder.parent).with_suffix("").parts).removesuffix(".__init__")
    for folder in (ROOT / "mcflow_core", ROOT / "plugins" / "mcflow_plugins")
    for file in sorted(folder.rglob("*.py"))
    if ">>> " in file.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", MODULES_WITH_EXAMPLES)
def test_the_examples_give_the_output_that_they_show(name, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    # An example starts without any names, so that a reader can copy it as it stands.
    result = doctest.testmod(
        importlib.import_module(name), globs={}, optionflags=doctest.NORMALIZE_WHITESPACE
    )
    assert result.attempted > 0
    assert result.failed == 0
