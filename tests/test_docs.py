"""The examples in the README and the docs run, and their links lead somewhere.

Each page runs in an empty folder, in a process of its own, from top to bottom:

- a block whose info string has ``title="NAME"`` is written to that file;
- ``python`` blocks run in one namespace, and a ``text output`` block shows what one printed;
- in a ``console`` block, each line that starts with ``$ `` must exit 0, and the lines after it show
  what it printed.

The lines that a page shows must be printed in that order, though others may come between them. A
line of ``...`` marks such a gap. Other blocks, such as ``sh`` and ``py``, are not run.
"""

import contextlib
import io
import os
import re
import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^ *(?P<fence>`{3,})(?P<info>.*)\n(?P<body>(?:.*\n)*?) *(?P=fence)$", re.M)
COMMAND_AND_OUTPUT = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.M)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def check_output(shown, printed):
    remaining = (line.rstrip() for line in printed.splitlines())
    for line in shown.splitlines():
        assert line == "..." or line in remaining, f"{line!r} is missing from:\n{printed}"


def run_blocks(page, namespace):
    text = Path(page).read_text(encoding="utf-8")
    for block in BLOCK.finditer(text):
        language, body = block["info"].partition(" ")[0], textwrap.dedent(block["body"])
        if title := re.search(r'title="(.+?)"', block["info"]):
            Path(title[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(title[1]).write_text(body, encoding="utf-8")
        elif language == "python":
            # Padded, so that a traceback points at the page's own lines.
            padding = "\n" * text.count("\n", 0, block.start("body"))
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(compile(padding + body, page, "exec"), namespace)
        elif block["info"] == "text output":
            check_output(body, printed.getvalue())
        elif language == "console":
            for command, shown in COMMAND_AND_OUTPUT.findall(body):
                run = subprocess.run(command, shell=True, capture_output=True, encoding="utf-8")
                assert run.returncode == 0, f"{command} failed:\n{run.stdout}{run.stderr}"
                # Warnings, on stderr, come before the summary.
                check_output(shown, run.stderr + run.stdout)


def run_page(page, folder):
    runner = f"__import__('runpy').run_path({__file__!r})['run_blocks']({str(page)!r}, globals())"
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    return subprocess.run(
        [sys.executable, "-c", runner],
        cwd=folder,
        env=os.environ | {"PATH": path, "MPLBACKEND": "Agg"},
        stdin=subprocess.DEVNULL,
        check=False,
    ).returncode


@each_page
@pytest.mark.slow
def test_examples_run(page, tmp_path):
    assert run_page(page, tmp_path) == 0


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def links(page):
    """Yield the file and the anchor of each link that stays in the repository."""
    for path, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose(page)):
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_to_files_and_headings(page):
    for target, anchor in links(page):
        assert target.exists()
        assert not anchor or anchor in anchors(target)


@pytest.mark.slow
def test_the_script_draws_exactly_the_figures_that_the_pages_show(tmp_path):
    subprocess.run([sys.executable, ROOT / "docs/figures/draw.py", tmp_path], check=True)
    targets = {target for page in PAGES for target, _ in links(page)}
    shown = {target.name for target in targets if target.parent.name == "images"}
    assert {path.name for path in tmp_path.iterdir()} == shown
    assert {path.name for path in ROOT.glob("docs/images/*")} == shown


def test_every_option_is_on_some_page():
    from mcflow_core._cli.main import build_command

    text = " ".join(page.read_text(encoding="utf-8") for page in PAGES)
    commands = build_command().commands.values()
    names = {name for command in commands for option in command.params for name in option.opts}
    assert {name for name in names if name.startswith("--")} <= set(re.findall(r"--[\w-]+", text))


@pytest.mark.parametrize(
    "failing",
    [
        "```python\nassert text == 'other'\n```",
        "```python\nprint(1)\n```\n```text output\n2\n```",
        "```console\n$ exit \\\n 3\n```",
        "```console\n$ echo 1; echo 2\n2\n...\n1\n```",
    ],
)
def test_a_failing_example_is_noticed(failing, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        '```text title="in"\nwords\n```\n'
        "```python\ntext = open('in').read()\n```\n"
        f"```python\nopen('out', 'x').write(text)\n```\n{failing}\n"
    )
    assert run_page(page, tmp_path) != 0
    assert (tmp_path / "out").read_text() == "words\n"
