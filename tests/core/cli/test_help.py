"""What ``--help`` shows, for the program and for each of its commands."""

import re
import shlex

import pytest

from mcflow_core._cli.main import SUBCOMMANDS, build_command

EXAMPLE = re.compile(r"^ {2,}mcflow (.*\S)", re.M)
SECTION_TITLE = re.compile(r"^[╭┌]─ (.+?) ─", re.M)

each_help = pytest.mark.parametrize("command", ["", *SUBCOMMANDS])


@pytest.fixture
def help_text(mcflow, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "80")
    code, out, _ = mcflow(*command.split(), "--help")
    assert code == 0
    return out


@each_help
def test_help_opens_with_a_sentence_and_has_an_example_before_the_options(help_text, command):
    introduction = help_text[: SECTION_TITLE.search(help_text).start()]
    _usage, purpose, *_ = re.split(r"\n\s*\n", introduction.strip())
    assert re.fullmatch(r"[A-Z][^.\n]+\.", purpose.strip())
    assert any(example.startswith(command) for example in EXAMPLE.findall(introduction))


@each_help
def test_the_introduction_fits_80_columns_without_wrapping(command):
    program = build_command()
    text = program.commands[command].help if command else program.help
    assert max(map(len, text.splitlines())) <= 78


@pytest.mark.parametrize("command", SUBCOMMANDS)
def test_a_commands_own_options_precede_the_shared_ones(help_text, command):
    titles = [title for title in SECTION_TITLE.findall(help_text) if title != "Arguments"]
    own = [title for title in titles if not title.startswith("Input: ")]
    assert own
    assert titles[: len(own)] == own
    assert len(titles) - len(own) == (0 if command in ("report", "plugins") else 3)
    assert "Options" not in titles  # This is where typer puts an option without a section.


@pytest.mark.parametrize("command", [""])
def test_the_commands_are_listed_in_the_chosen_order(help_text):
    assert tuple(re.findall(r"^│ ([a-z]+)  ", help_text, re.M)) == SUBCOMMANDS


@pytest.mark.parametrize("command", ["explain"])
def test_explain_names_its_paper(help_text):
    assert "Mehendale (arXiv:1001.0629)" in help_text


@each_help
@pytest.mark.slow
def test_the_examples_run(mcflow, help_text):
    for example in EXAMPLE.findall(help_text):
        code, _, err = mcflow(*shlex.split(example))
        assert code == 0, f"{example}: {err}"
