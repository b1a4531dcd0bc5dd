"""Sphinx's configuration for the manual's site: ``sphinx-build -W docs build/site``.

The pages are plain Markdown without directives, so that they also read well in the repository. The
functions below derive what only the site needs from that Markdown: its navigation, the pages of the
API reference, the links to them, and the captions of example files.
"""

import inspect
import re
from operator import attrgetter
from pathlib import Path

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx

import mcflow_core
import mcflow_core.testing

project = "mcflow"
release = mcflow_core.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]
myst_heading_anchors = 3
highlight_language = "text"
default_role = "literal"
# Dashes and ellipses are typeset, but curly quotes would garble the values that docstrings quote.
smartquotes_action = "De"

add_module_names = False
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_use_ivar = True
# The full type of an array is too long to read, and its description says what it holds.
napoleon_attr_annotations = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "mcflow"
html_show_copyright = False
html_copy_source = False
# In a block of commands, the copy button leaves out the prompts and the output.
copybutton_prompt_text = r"\$ |>>> |\.\.\. "
copybutton_prompt_is_regexp = True

API_FOLDER = Path(__file__).parent / "reference" / "api"
# These two have the docstrings of other libraries, so the manual describes them instead.
UNDOCUMENTED = {"__version__", "hookimpl"}
PUBLIC_NAMES = [
    *(name for name in mcflow_core.__all__ if name not in UNDOCUMENTED),
    *(f"testing.{name}" for name in mcflow_core.testing.__all__),
]


def write_api_pages(app: Sphinx) -> None:
    """Write one page for each public name, which autodoc fills from the docstrings."""
    API_FOLDER.mkdir(exist_ok=True)
    for name in PUBLIC_NAMES:
        thing = attrgetter(name)(mcflow_core)
        kind, options = "function", ""
        if inspect.isclass(thing):
            kind, options = "class", "   :members:\n"
            if not issubclass(thing, BaseException | str):
                options += "   :inherited-members:\n"
        # The kind is in the file's name, since some file systems cannot tell plan from Plan.
        (API_FOLDER / f"{kind}-{name}.rst").write_text(
            f"{name}\n{'=' * len(name)}\n\n.. auto{kind}:: mcflow_core.{name}\n{options}"
        )


def tidy_signature(
    app: Sphinx, kind: str, name: str, thing: object, options: object, signature: str, result: str
) -> tuple[str, str] | None:
    """Hide a constructor's private arguments, and attrs' placeholder for a computed default."""
    if not signature:
        return None
    public = re.sub(r", _\w+(=(\(\)|[^,)]*))?", "", signature)
    return public.replace("NOTHING", "..."), result


def hidden_toctree(pages: list[str], option: str) -> str:
    """Return a directive that puts these pages into the navigation."""
    return "\n".join(["\n```{toctree}", ":hidden:", option, "", *pages, "```\n"])


def navigation(page: str, text: str) -> str:
    """Return the directives that list the pages below this one."""
    links = re.compile(r"\]\(([\w/-]+)\.md\)")
    if page == "index":
        sections = [section.partition("\n") for section in text.split("\n## ")[1:]]
        return "".join(
            hidden_toctree(links.findall(body), f":caption: {title}") for title, _, body in sections
        )
    if page == "gallery/index":
        return hidden_toctree(["*"], ":glob:")
    if page == "reference/api":
        return hidden_toctree(["api/function-*", "api/class-*"], ":glob:")
    return ""


def link_public_names(page: str, text: str) -> str:
    """Turn the public names in backticks into links to their pages."""

    def link(span: re.Match[str]) -> str:
        name = span[1].removeprefix("mc.")
        # Elsewhere than in the list of names, a bare ``plan`` means the command.
        is_python = page == "reference/api" or span[1].startswith("mc.") or name[0].isupper()
        if is_python and name in PUBLIC_NAMES:
            return f"{{py:obj}}`{span[1]} <mcflow_core.{name}>`"
        return span[0]

    return re.sub(r"(?<![`\[])`([\w.]+)`", link, text)


def adapt_markdown(app: Sphinx, page: str, source: list[str]) -> None:
    """Add the site's directives to a page as Sphinx reads it."""
    if page.startswith("reference/api/"):
        return
    text = link_public_names(page, source[0])
    text = re.sub(
        r'^```(\w+) title="(.+)"$', r"```{code-block} \1\n:caption: \2\n", text, flags=re.M
    )
    source[0] = text + navigation(page, text)


def setup(app: Sphinx) -> None:
    """Connect the functions above to Sphinx."""
    app.add_lexer("csv", TextLexer)
    app.connect("builder-inited", write_api_pages)
    app.connect("autodoc-process-signature", tidy_signature)
    app.connect("source-read", adapt_markdown)
